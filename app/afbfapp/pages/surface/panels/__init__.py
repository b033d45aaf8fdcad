"""The panels of the Surface page."""
