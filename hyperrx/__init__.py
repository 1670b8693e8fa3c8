"""Anomaly and target detection for hyperspectral imagery, in software and in gateware."""
