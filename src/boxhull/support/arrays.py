"""Array types, and the one gate through which users' numbers enter."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxhull.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

ROUNDOFF = 2.0**-53
"""The most relative error of one floating-point operation."""
_STRIP = 64


def real_array(value: Any, what: str) -> Floats:
    """A fresh array of doubles. Complex numbers, text and other objects are refused."""
    if np.ma.is_masked(value):
        raise InputError(f"{what} has masked entries; fill them first")
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    _require_real(array.dtype, what)
    return np.array(array, dtype=np.float64, order="C")


def _require_real(dtype: np.dtype[Any], what: str) -> None:
    if dtype.kind not in "biuf":
        found = {"c": "complex numbers", "O": "Python objects", "U": "text", "S": "text"}.get(dtype.kind, dtype)
        raise InputError(f"{what} must hold real numbers, not {found}")


def number(value: Any, what: str) -> float:
    """One finite number."""
    array = real_array(value, what)
    if array.size != 1 or not np.isfinite(array).all():
        raise InputError(f"{what} must be one finite number, not {value!r}")
    return float(array.item())


def vector(value: Any, n: int, what: str, *, finite: bool = True) -> Floats:
    """A fresh vector of length n, from a scalar, a row or a column."""
    array = real_array(value, what)
    if array.ndim == 0:
        array = np.full(n, array)
    elif array.shape not in ((n,), (n, 1), (1, n)):
        raise InputError(f"{what} must have {n} entries, but its shape is {array.shape}")
    array = array.reshape(n)
    bad = ~np.isfinite(array) if finite else np.isnan(array)
    if bad.any():
        raise InputError(f"{what}[{bad.argmax()}] is {array[bad.argmax()]}")
    return array


def limits(value: Any, n: int, what: str, absent: float) -> Floats:
    """A fresh vector of bounds. As in SciPy, `None` is no bound, for all entries or for one."""
    if isinstance(value, np.ndarray) and value.dtype == object and not np.ma.is_masked(value):
        value = value.tolist()
    return vector(_filled(value, absent), n, what, finite=False)


def _filled(value: Any, absent: float) -> Any:
    if isinstance(value, list | tuple):
        return [entry if isinstance(entry, float) else _filled(entry, absent) for entry in value]
    return absent if value is None else value


def finite_matrix(value: Any, what: str) -> Floats:
    """A fresh NumPy matrix."""
    array = real_array(value, what)
    if array.shape == (0,):
        array = array.reshape(0, 0)
    _require_matrix(array, what)
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{what}[{i}, {j}] is {array[i, j]}")
    return array


def matrix(value: Any, what: str) -> sp.csr_array:
    """A fresh, finite CSR matrix with sorted indices, repeated entries summed and zeros dropped."""
    if not sp.issparse(value):
        return compressed(finite_matrix(value, what))
    _require_real(value.dtype, what)
    _require_matrix(value, what)
    # Converted first, so that repeated entries of a narrow integer type cannot overflow.
    result = sp.csr_array(value.astype(np.float64) if value.format != "coo" else _coo_of_doubles(value))
    result.sum_duplicates()
    result.eliminate_zeros()
    bad = ~np.isfinite(result.data)
    if bad.any():
        k = bad.argmax()
        row = np.searchsorted(result.indptr, k, side="right") - 1
        raise InputError(f"{what}[{row}, {result.indices[k]}] is {result.data[k]}")
    return result


def compressed(array: Floats) -> sp.csr_array:
    """In CSR form. SciPy's own conversion goes through coordinates, and takes several times as long."""
    kept, kind = array != 0, np.int32 if array.size < 2**31 else np.int64
    columns = np.broadcast_to(np.arange(array.shape[1], dtype=kind), array.shape)
    if kept.all():
        parts = array.flatten(), columns.flatten(), np.arange(len(array) + 1, dtype=kind) * array.shape[1]
    else:
        parts = array[kept], columns[kept], starts(kept.sum(axis=1)).astype(kind)
    return sp.csr_array(parts, shape=array.shape)


def is_symmetric(array: Floats) -> bool:
    """In strips, so that the transposed entries stay in the cache."""
    strips = range(0, len(array), _STRIP)
    return all(np.array_equal(array[k:, k : k + _STRIP], array[k : k + _STRIP, k:].T) for k in strips)


def with_narrow_indices(graph: sp.csr_array) -> sp.csr_array:
    """Many of SciPy's graph routines take only 32-bit indices before 1.17.1."""
    return sp.csr_array((graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)), graph.shape)


def _require_matrix(value: Any, what: str) -> None:
    if value.ndim != 2:
        raise InputError(f"{what} must be a matrix, but its shape is {value.shape}")


def _coo_of_doubles(value: Any) -> Any:
    return sp.coo_array((value.data.astype(np.float64), value.coords), shape=value.shape)


def freeze(*arrays: NDArray[Any]) -> None:
    for array in arrays:
        array.flags.writeable = False


def read_only(*arrays: NDArray[Any]) -> list[NDArray[Any]]:
    """Views for a kernel, which Numba would compile again for each mix of writable and read-only arguments."""
    views = [array.view() for array in arrays]
    for view in views:
        view.setflags(write=False)
    return views


def starts(counts: NDArray[Any]) -> Ints:
    """Where each of consecutive runs of the given lengths begins, and then the total."""
    result = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=result[1:])
    return result


def owners(start: NDArray[Any]) -> Ints:
    """For each item of consecutive runs that begin at `start`, the number of its run."""
    return np.arange(len(start) - 1).repeat(start[1:] - start[:-1])


def largest(values: Floats, least: float, most: int) -> Ints:
    """The places of the largest values above `least`, so many at most and in no order."""
    chosen = np.flatnonzero(values > least)
    return chosen if len(chosen) <= most else chosen[np.argpartition(-values[chosen], most)[:most]]


def is_whole(values: Floats) -> Bools:
    """The entries that are whole, and small enough that rounding has not made them so."""
    return (values == np.rint(values)) & (abs(values) < 2**52)


def are_whole(*arrays: Floats) -> bool:
    return all(is_whole(array).all() for array in arrays)


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def aligned_zeros(length: int, kind: type[np.generic] = np.float64) -> NDArray[Any]:
    """They begin at a line of the cache, so that no vector straddles two."""
    room = np.zeros(length + 64, kind)
    return room[-room.ctypes.data % 64 // room.itemsize :][:length]
