"""Convex functions of one variable, for `Problem(functions=...)`.

Each adds  weight · g(scale·x + shift)  to the objective, for the convex g that its class names.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from boxhull.errors import InputError
from boxhull.support.arrays import Floats
from boxhull.support.checks import is_pandas, number, real_array

__all__ = ["Exp", "Function", "NegLog", "PiecewiseLinear", "Power", "XLogX"]


@dataclass(frozen=True, kw_only=True)
class Function(ABC):
    """The base of the functions below. It is not meant to be extended."""

    weight: float = 1.0
    scale: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        for name in ("weight", "scale", "shift"):
            object.__setattr__(self, name, number(getattr(self, name), name))
        if self.weight == 0 or self.scale == 0:
            raise InputError("a function's weight and scale must not be 0; leave the function out instead")

    def __call__(self, x: ArrayLike) -> Floats:
        """weight · g(scale·x + shift), which is NaN or infinite outside the domain of g."""
        with np.errstate(all="ignore"):
            return self.weight * self._g(self.scale * np.asarray(x, float) + self.shift)

    def _best(self, slope: Floats, lower: float, upper: float) -> Floats:
        """The minimiser of |weight| · g(scale·x + shift) + slope·x on [lower, upper]."""
        with np.errstate(all="ignore"):
            argument = self._tangent_point(-slope / (abs(self.weight) * self.scale))
            return np.clip((argument - self.shift) / self.scale, lower, upper)

    @abstractmethod
    def _g(self, a: Floats) -> Floats: ...

    @abstractmethod
    def _tangent_point(self, derivative: Floats) -> Floats:
        """Where g has this derivative; infinite if it is past all that g has."""


@dataclass(frozen=True)
class Power(Function):
    """g(a) = |a| ** exponent, for an exponent above 1."""

    exponent: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not number(self.exponent, "exponent") > 1:
            raise InputError(f"the exponent must be above 1, not {self.exponent}; for |x| use PiecewiseLinear")

    def _g(self, a: Floats) -> Floats:
        return abs(a) ** self.exponent

    def _tangent_point(self, derivative: Floats) -> Floats:
        return np.sign(derivative) * (abs(derivative) / self.exponent) ** (1 / (self.exponent - 1))


@dataclass(frozen=True)
class Exp(Function):
    """g(a) = exp(a)."""

    def _g(self, a: Floats) -> Floats:
        return np.exp(a)

    def _tangent_point(self, derivative: Floats) -> Floats:
        return np.where(derivative > 0, np.log(derivative), -np.inf)


@dataclass(frozen=True)
class NegLog(Function):
    """g(a) = -log(a). The bounds must keep a above 0."""

    def _g(self, a: Floats) -> Floats:
        return -np.log(a)

    def _tangent_point(self, derivative: Floats) -> Floats:
        return np.where(derivative < 0, -1 / derivative, np.inf)


@dataclass(frozen=True)
class XLogX(Function):
    """g(a) = a · log(a), and g(0) = 0. The bounds must keep a at 0 or above."""

    def _g(self, a: Floats) -> Floats:
        return np.where(a == 0, 0.0, a * np.log(a))

    def _tangent_point(self, derivative: Floats) -> Floats:
        return np.exp(derivative - 1)


@dataclass(frozen=True)
class PiecewiseLinear(Function):
    """The convex g through (points[k], values[k]). The first and last pieces carry on past the ends."""

    points: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        super().__post_init__()
        indexes = [list(one.index) for one in (self.points, self.values) if is_pandas(one)]  # type: ignore[call-overload]
        if indexes[1:] and indexes[0] != indexes[1]:
            raise InputError("the labels of points and values differ or are in different orders; put them in one order")
        points, values = real_array(self.points, "points"), real_array(self.values, "values")
        if points.ndim != 1 or points.shape != values.shape or len(points) < 2:
            raise InputError("points and values must be two lists of the same length, 2 or more")
        if not (np.isfinite([points, values]).all() and (np.diff(points) > 0).all()):
            raise InputError("points and values must be finite, and the points must increase")
        slopes = np.diff(values) / np.diff(points)
        bent = np.diff(slopes) < -1e-12 * abs(slopes).max()
        if bent.any():
            raise InputError(f"the function is not convex: its slope falls at {points[bent.argmax() + 1]:g}")
        object.__setattr__(self, "points", tuple(points.tolist()))
        object.__setattr__(self, "values", tuple(values.tolist()))

    def _lines(self) -> tuple[Floats, Floats]:
        """The slopes and intercepts of the lines whose maximum is g."""
        slopes = np.diff(self.values) / np.diff(self.points)
        return slopes, np.array(self.values[:-1]) - slopes * self.points[:-1]

    def _g(self, a: Floats) -> Floats:
        slopes, intercepts = self._lines()
        return (np.multiply.outer(a, slopes) + intercepts).max(axis=-1)

    def _tangent_point(self, derivative: Floats) -> Floats:
        kinks = np.array([-np.inf, *self.points[1:-1], np.inf])
        return kinks[np.maximum.accumulate(self._lines()[0]).searchsorted(derivative)]
