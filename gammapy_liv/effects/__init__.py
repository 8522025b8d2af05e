"""What λ, or its scatter, does beyond the delay. Each effect has a folder, and a line in `registry.py`."""
