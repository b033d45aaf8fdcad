"""The Collection page: many images at once."""

from afbfapp.pages.collection.page import CollectionPage

__all__ = ["CollectionPage"]
