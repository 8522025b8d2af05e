"""A config file in; results, plots and a report out."""
