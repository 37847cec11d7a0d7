import tempfile
from pathlib import Path

import boxhull as bh


def read_text(text, name="model.lp", **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return bh.read(path, **options)
