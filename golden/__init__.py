"""What a score is: the float64 definitions, the number formats, and the bit-exact model."""
