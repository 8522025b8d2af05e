"""Stochastic violation: delays that scatter about zero, and so blur the light curve."""
