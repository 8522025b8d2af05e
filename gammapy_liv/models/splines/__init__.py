"""The light curve that is learned from the data, with its spectral evolution and their priors."""
