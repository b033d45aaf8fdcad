"""Models and features from pictures."""

__all__: list[str] = []
