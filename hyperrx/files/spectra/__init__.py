"""Spectra from tables and libraries. `target.read_targets` is the way in."""
