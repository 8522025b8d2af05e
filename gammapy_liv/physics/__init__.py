"""Distance factors and the conversion between λ and E_QG. Depends on astropy only."""
