"""Reading tables, assessment files and priors."""
