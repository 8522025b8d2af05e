"""Templates, the delay and the instrument's nuisance models."""
