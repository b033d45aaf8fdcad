"""Reading and writing files."""

from afbfcore.io.animation import write_animation
from afbfcore.io.images import encode_image, read_image, write_image
from afbfcore.io.masks import read_mask
from afbfcore.io.meshes import encode_mesh, read_mesh, write_mesh
from afbfcore.io.models import Model, load_model, save_model
from afbfcore.io.scan import Scan

__all__ = [
    "Model",
    "Scan",
    "encode_image",
    "encode_mesh",
    "load_model",
    "read_image",
    "read_mask",
    "read_mesh",
    "save_model",
    "write_animation",
    "write_image",
    "write_mesh",
]
