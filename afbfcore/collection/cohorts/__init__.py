"""Studies of a cohort: left against right, and lesions against normal tissue."""
