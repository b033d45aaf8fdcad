"""Estimates that vary across an image: maps and segmentation."""
