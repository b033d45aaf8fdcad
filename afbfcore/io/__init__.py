"""Reading and writing files."""

from afbfcore.io.images import encode_image, read_image, write_image
from afbfcore.io.masks import read_mask
from afbfcore.io.scan import Scan

__all__ = ["Scan", "encode_image", "read_image", "read_mask", "write_image"]
