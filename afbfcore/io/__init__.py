"""Reading and writing files."""

from afbfcore.io.animation import encode_animation, write_animation
from afbfcore.io.aside import set_aside
from afbfcore.io.atomic import check_writable, explaining_write_errors, write_file
from afbfcore.io.dispatch import identify
from afbfcore.io.documents import Document, plain
from afbfcore.io.earlier import earlier_readings
from afbfcore.io.formats import NOUNS, VERSIONS, Kind, format_name
from afbfcore.io.given import ImageLike, MaskLike, is_one_image, mask_in_file, pixels_of, scan_of
from afbfcore.io.images import encode_image, read_image, write_image
from afbfcore.io.libraries import library_error
from afbfcore.io.limits import MAX_UPLOAD_BYTES, check_bytes
from afbfcore.io.masks import mask_for, read_mask
from afbfcore.io.meshes import MESH_SUFFIXES, encode_mesh, read_mesh, write_mesh
from afbfcore.io.models import Model, encode_model, load_model, save_model
from afbfcore.io.scan import Scan, known_pixels, spacing_in_words
from afbfcore.io.sources import stamp_of
from afbfcore.io.table_writing import encode_csv, write_table
from afbfcore.io.tables import folded
from afbfcore.io.text import parse_number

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
