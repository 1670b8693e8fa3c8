"""Boards without hardware: simulated tops, their cables, and models of the ECP5's blocks."""
