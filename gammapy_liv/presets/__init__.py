"""The seven sources of Bolmont et al. 2022."""
