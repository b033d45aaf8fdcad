"""Libraries of reference papers, and the affinities between their sheets."""
