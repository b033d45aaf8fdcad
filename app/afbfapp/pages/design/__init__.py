"""The Design page: sketch a field, and watch its texture follow."""

from afbfapp.pages.design.page import DesignPage

__all__ = ["DesignPage"]
