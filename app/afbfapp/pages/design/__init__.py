"""The Design page: sketch a field, and watch its texture follow."""
