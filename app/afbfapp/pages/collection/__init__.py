"""The Collection page: many images at once."""
