"""The empirical semi-variogram, and the least-squares fit to it."""
