"""Measuring sensitivity and tuning thresholds."""
