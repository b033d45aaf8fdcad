"""Pictures from models."""

__all__: list[str] = []
