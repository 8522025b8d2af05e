"""The fast fit: one parameter vector, gradients and priors."""
