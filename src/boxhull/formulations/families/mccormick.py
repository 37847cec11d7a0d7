"""`mc`: 0 <= z_S <= y_i for each i in S, and z_S >= sum of y_i - (|S| - 1). For a pair these are McCormick's four."""

from __future__ import annotations

import numpy as np

from boxhull.formulations.builder import Builder
from boxhull.formulations.conic import Affine


def add_mccormick(builder: Builder) -> None:
    """For every product of distinct variables that has a column so far."""
    for members in builder.multilinear_products():
        k = members.shape[1]
        # Over the columns (1, z_S, y_1, ..., y_k).
        rows = np.r_[[[0, 1] + [0] * k, [k - 1, 1] + [-1] * k], np.c_[np.zeros(k), -np.ones(k), np.eye(k)]]
        columns = np.c_[np.zeros(len(members), np.int64), builder.product(members), members + 1]
        builder.require("nonnegative", Affine.combine(columns, rows))
