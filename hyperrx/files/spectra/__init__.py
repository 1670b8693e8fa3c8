"""Spectra from tables and libraries. `target.read_target` is the way in."""
