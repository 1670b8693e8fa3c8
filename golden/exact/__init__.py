"""The bit-exact model of the gateware."""
