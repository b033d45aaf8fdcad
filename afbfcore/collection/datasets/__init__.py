"""Simulated data sets, with their true parameters."""
