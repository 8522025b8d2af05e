"""Events, response and models, turned into a statistic and stored as FITS."""
