"""Convex continuous parts.

With d'Qd >= Σ μ_i d_i² and g the gradient at any point x, f(x + d) >= f(x) + Σ (g_i d_i + μ_i d_i²). Each term is
minimised alone over the box, so the bound holds however inexact x is.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull._arrays import Floats
from boxhull._control import Control, Stop
from boxhull._model import Model
from boxhull.result import Status
from boxhull.solver.curvature import Curvature, maybe_convex
from boxhull.solver.local import polish
from boxhull.solver.part import Part, rounding_weights, start_point, value_error
from boxhull.structure.ordering import factor_order
from boxhull.structure.tree import components


def convexity(model: Model, control: Control) -> Floats | None:
    """The μ that show a model of plus nodes to be convex, or `None`."""
    if not model.plus.all() or not maybe_convex(model).all():
        return None
    # Gershgorin's discs need no factorisation, however wide the graph.
    row = 0.5 * model.weigh(np.ones(model.n))
    blur = rounding_weights(model) * (model.diagonal + row)
    margin = model.diagonal - row - blur
    if (margin > 1e-6 * model.diagonal).all():
        return margin
    if ordering := factor_order(model, control):
        proven = Curvature(ordering.tree(model), components(model), control).best(model.diagonal)
        return proven if np.isfinite(proven).all() else None
    return margin if (margin >= -2 * blur).all() else None


def falls(model: Model, x: Floats, curvature: Floats) -> Floats:
    """For each variable, how far below 0 its term in the bound can go."""
    gradient = model.gradient(x)
    blur = rounding_weights(model) * (2 * abs(model.diagonal * x) + abs(model.linear) + model.weigh(abs(x)))
    fall = np.zeros(model.n)
    for slope, room in ((gradient - blur, model.upper - x), (-gradient - blur, x - model.lower)):
        with np.errstate(all="ignore"):
            step = np.where(curvature > 0, np.clip(-slope / (2 * curvature), 0, room), room)
        fall = np.maximum(fall, -step * (slope + curvature * step))
    return fall * (1 + 1e-9)


def solve_convex(part: Part, curvature: Floats, control: Control) -> None:
    """Descent is enough unless the part is badly conditioned. Then Clarabel finds the face."""
    part.method, model = "convex", part.model

    def settle(x: Floats, rounds: int) -> None:
        x = polish(model, x, control, rounds)
        part.offer(x)
        part.prove(model.value(x) - value_error(model, x) - float(falls(model, x, curvature).sum()))

    settle(part.x, 8)
    if not part.closed:
        settle(_interior_point(model, control), 12)
    if not part.closed:
        settle(part.x, 200)


def _interior_point(model: Model, control: Control) -> Floats:
    from boxhull.formulations.backend import call_clarabel

    n, unit = model.n, sp.diags_array(model.diagonal**-0.5)
    hessian = sp.csr_array((model.weight, model.neighbour, model.start), (n, n)) + sp.diags_array(2 * model.diagonal)
    origin = start_point(model)
    slope = unit @ model.gradient(origin)
    scale = float(abs(slope).max()) or 1.0
    room = np.r_[model.upper - origin, origin - model.lower] * np.tile(model.diagonal**0.5, 2) / scale
    near = np.flatnonzero(room < 1e9)  # far bounds only spoil the scaling
    request = {
        "P": sp.triu(unit @ hessian @ unit, format="csc"),
        "q": slope / scale,
        "A": sp.vstack([sp.eye_array(n), -sp.eye_array(n)], format="csr")[near].tocsc(),
        "b": room[near],
        "cones": [("NonnegativeConeT", (len(near),), 1)],
    }
    status, step, _ = call_clarabel(request, 1e-12, model.size, control)
    if isinstance(status, Status):
        raise Stop(status)
    return origin + scale * (unit @ np.nan_to_num(step))
