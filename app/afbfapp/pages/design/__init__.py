"""The Design page: sketch a field, and watch its texture follow."""

from afbfapp.pages.design.view import DesignPage

__all__ = ["DesignPage"]
