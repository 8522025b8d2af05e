"""The fits along λ that make a profile likelihood."""
