"""Spare the tests of pages, commands and batches from analysing one region hundreds of times."""

import functools
import hashlib
import inspect
import io
import os
import pickle
import tempfile
from pathlib import Path


def _digest(value):
    pickler = pickle.Pickler(buffer := io.BytesIO())
    pickler.fast = True  # or one word twice would differ from two equal words
    pickler.dump(value)
    return hashlib.sha256(buffer.getbuffer()).hexdigest()


def remembering(function, folder):
    """``function``, computed once for the same arguments, byte for byte, in any test process.

    Each later call gets a copy of the result, and hears the same ``progress``, so it can be
    cancelled as the first could. A call that raises, or reads a file, is not remembered.
    """
    signature = inspect.signature(function)

    @functools.wraps(function)
    def remembered(*arguments, **options):
        call = signature.bind(*arguments, **options)
        if isinstance(call.args[0], str | os.PathLike):
            return function(*arguments, **options)
        call.apply_defaults()
        progress, heard = call.arguments.get("progress"), []
        path = Path(folder, _digest((function.__qualname__, call.arguments | {"progress": None})))

        def hear(share):
            heard.append(share)
            if progress:
                progress(share)

        if path.exists():
            result, shares = pickle.loads(path.read_bytes())
            for share in shares:
                hear(share)
            return result
        if "progress" in call.arguments:
            call.arguments["progress"] = hear
        result = function(*call.args, **call.kwargs)
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            pickle.dump((result, heard), file)
        Path(file.name).replace(path)
        return result

    return remembered
