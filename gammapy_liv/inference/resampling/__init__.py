"""Resamples of the data and toys of the models, from which intervals are calibrated."""
