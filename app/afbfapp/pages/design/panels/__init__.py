"""The panels of the Design page."""
