"""Anomaly and target detection for hyperspectral imagery, in software and in gateware."""

__version__ = "0.1.0"
