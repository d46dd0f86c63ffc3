"""Resonant anomaly detection with a single interpolated flow-matching model."""

__version__ = "0.1.0"
