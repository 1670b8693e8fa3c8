"""What a detector is: settings, windows, number formats, float64 definitions and the bit-exact model."""
