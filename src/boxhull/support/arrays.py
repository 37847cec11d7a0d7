"""Array types, and small operations on arrays that many modules share."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

ROUNDOFF = 2.0**-53
"""The most relative error of one floating-point operation."""
_STRIP = 64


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


def aligned_zeros(length: int, kind: type[np.generic] = np.float64) -> NDArray[Any]:
    """They begin at a line of the cache, so that no vector straddles two."""
    room = np.zeros(length + 64, kind)
    return room[-room.ctypes.data % 64 // room.itemsize :][:length]
