"""NumPy's .npz and .npy files. Nothing is unpickled.

An archive holds `Problem`'s arguments by name, or one array that is Q. In place of Q it may hold a sparse matrix as
`scipy.sparse.save_npz` lays it out.
"""

from __future__ import annotations

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.formats import source as limits
from boxhull.formats.source import Source, quoted
from boxhull.problem import Problem
from boxhull.support.text import listing, memory

_ARGUMENTS = ("Q", "c", "lb", "ub", "constant", "sense", "integrality", "names")
_LAYOUTS = {
    "csr": ("indices", "indptr"),
    "csc": ("indices", "indptr"),
    "bsr": ("indices", "indptr"),
    "coo": ("row", "col"),
    "dia": ("offsets",),
}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    SyntaxError,
    TypeError,
    KeyError,
    IndexError,
    OverflowError,
)


def likeness(source: Source) -> int:
    return 3 * bool(source.binary)


def parse(source: Source) -> Problem:
    try:
        arrays = _arrays(source.binary)
        if "format" in arrays and "Q" not in arrays:
            arrays["Q"] = _sparse(arrays)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{source.name}: not a whole .npz or .npy file ({quoted(str(error))})") from None
    if len(arrays) == 1:
        arrays = {"Q": arrays.popitem()[1]}
    if unknown := sorted(arrays.keys() - set(_ARGUMENTS)):
        raise InputError(f"{source.name}: unknown arrays {listing(unknown, len(unknown))}; use {', '.join(_ARGUMENTS)}")
    if "Q" not in arrays:
        raise InputError(f"{source.name}: there is no array Q")
    for key in arrays.keys() & {"sense", "names"}:
        arrays[key] = (
            np.char.decode(arrays[key], "latin-1") if arrays[key].dtype.kind == "S" else arrays[key]
        ).tolist()
    return source.problem(**arrays)


def _arrays(data: bytes) -> dict[str, Any]:
    if data.startswith(b"\x93NUMPY"):
        return {"Q": _array(data, "Q")}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.MAX_BYTES:
            raise InputError(f"the contents are larger than the limit of {memory(limits.MAX_BYTES)}")
        if not all(member.filename.endswith(".npy") and member.compress_type in (0, 8) for member in members):
            raise InputError("this is a zip archive or a workbook, not an .npz file; unpack it, or save it as CSV")
        return {one.filename[:-4]: _array(archive.open(one).read(one.file_size), one.filename[:-4]) for one in members}


def _array(data: bytes, name: str) -> Any:
    """The header is checked first, since NumPy would allocate whatever it claims."""
    stream, npy = io.BytesIO(data), np.lib.format
    with warnings.catch_warnings(action="ignore"):
        shape, fortran, dtype = (
            npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        )(stream)
    if dtype.hasobject:
        raise InputError(f"the array {quoted(name)} holds Python objects, which are never unpickled")
    if (
        math.prod(shape) * dtype.itemsize != len(data) - stream.tell()
        or max(shape, default=0) > limits.MAX_BYTES
        or not dtype.itemsize
    ):
        raise InputError(f"the array {quoted(name)} does not hold the shape {shape} that it declares")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran else "C")


def _sparse(arrays: dict[str, Any]) -> Any:
    layout, shape = arrays.pop("format").astype(str).item(), tuple(arrays.pop("shape").tolist())
    arrays.pop("_is_array", None)
    if max(shape) > limits.MAX_VARIABLES:
        raise InputError(f"{max(shape):,} variables are declared, and the limit is {limits.MAX_VARIABLES:,}")
    parts = list(arrays.pop("coords")) if "coords" in arrays else [arrays.pop(key) for key in _LAYOUTS[layout]]
    if any(part.dtype.kind not in "iu" for part in parts):
        raise InputError("the indices of a sparse matrix must be integers")
    data = arrays.pop("data")
    matrix = getattr(sp, f"{layout}_array")(
        (data, tuple(parts)) if layout == "coo" else (data, *parts), shape=shape, copy=True
    )
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
