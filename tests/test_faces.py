"""The app takes what it needs from the core's packages, and not from the modules inside them."""

import ast
import importlib
from pathlib import Path

APP = Path(__file__).parents[1] / "app" / "afbfapp"


def is_face(name):
    """A package, or a module that stands beside the packages."""
    module = importlib.import_module(name)
    return hasattr(module, "__path__") or name.count(".") == 1


def test_the_app_imports_from_faces():
    imported = {
        (file.relative_to(APP).as_posix(), node.module)
        for file in APP.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("afbfcore.")
    }
    assert len(imported) > 100
    assert [(file, module) for file, module in sorted(imported) if not is_face(module)] == []
