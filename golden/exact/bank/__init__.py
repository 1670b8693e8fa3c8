"""The bit-exact model of the filter bank."""
