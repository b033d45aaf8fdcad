"""The anatomy of a mammogram: the breast's outline, the muscle, and the densest square."""

from afbfcore.mammography.tissue import densest_box, looks_like_mammogram, tissue_mask

__all__ = ["densest_box", "looks_like_mammogram", "tissue_mask"]
