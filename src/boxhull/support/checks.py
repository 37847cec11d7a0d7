"""The one gate through which users' numbers enter: as fresh arrays of doubles, or not at all."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxhull.errors import InputError
from boxhull.support.arrays import Floats, compressed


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


def _require_matrix(value: Any, what: str) -> None:
    if value.ndim != 2:
        raise InputError(f"{what} must be a matrix, but its shape is {value.shape}")


def _coo_of_doubles(value: Any) -> Any:
    return sp.coo_array((value.data.astype(np.float64), value.coords), shape=value.shape)


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")
