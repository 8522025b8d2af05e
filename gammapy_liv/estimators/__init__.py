"""Profiles, limits, systematics, calibration and cross-checks."""
