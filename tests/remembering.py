"""Spare the tests of pages, commands and batches from analysing one region hundreds of times."""

import hashlib
import pickle
import tempfile
from pathlib import Path


def remembering(function, folder):
    """``function``, computed once for the same arguments, byte for byte, in any test process.

    Each later call gets a copy of the result, and hears the same ``progress``, so it can be
    cancelled as the first could. A call that raises is not remembered.
    """

    def remembered(*arguments, **options):
        has_progress, progress = "progress" in options, options.pop("progress", None)
        call = pickle.dumps((function.__qualname__, arguments, options))
        path = Path(folder, hashlib.sha256(call).hexdigest())
        heard = []

        def hear(share):
            heard.append(share)
            if progress:
                progress(share)

        if path.exists():
            result, shares = pickle.loads(path.read_bytes())
            for share in shares:
                hear(share)
            return result
        result = function(*arguments, **options, **({"progress": hear} if has_progress else {}))
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            pickle.dump((result, heard), file)
        Path(file.name).replace(path)
        return result

    return remembered
