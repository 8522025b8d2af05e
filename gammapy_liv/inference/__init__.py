"""From datasets to each source's profile, and to the resamples that calibrate it."""
