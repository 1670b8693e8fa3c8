"""Scoring a cube or a stream of lines: in float, in the bit-exact model, in the RTL, or on a board."""
