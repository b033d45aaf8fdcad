"""Many images at once."""

__all__: list[str] = []
