"""The panels of the Analyze page."""
