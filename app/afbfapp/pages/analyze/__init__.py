"""The Analyze page: review images, region by region."""

from afbfapp.pages.analyze.page import AnalyzePage

__all__ = ["AnalyzePage"]
