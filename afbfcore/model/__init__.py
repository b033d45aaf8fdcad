"""Angular functions, fields and their closed forms."""

__all__: list[str] = []
