"""From GADF observations and photon tables to datasets."""
