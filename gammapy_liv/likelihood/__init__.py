"""Compiled kernels on plain arrays: no units, no gammapy."""
