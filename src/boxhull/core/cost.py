"""The cost model: the price of each kind of work, in units of effort, and the bytes that it holds.

Effort is counted and never timed, so that a seed always gives the same run. The unit is one entry of a table, which
takes about a nanosecond. The benchmark `cost-model` measures how near each kind of work comes to that.
"""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.support.arrays import Floats

PER_SECOND = 1e9
OVERRUN = 10
"""Times its expected effort: what a narrow method may spend before it gives way. Tuned on `stable` and `cells-small`."""

# Tables. Tuned on `table-entry`, `growth` and `cells-large`.
TABLE_STEP = 200.0  # a step of elimination, apart from its entries
SOLVE_VARIABLE = 1000.0  # all that a narrow solve does for a variable, apart from its tables
ORDERING_VISIT = 10  # a look at an edge in a greedy ordering
ROTATION, ROTATION_WORD = 15.0, 0.4  # a move of annealing in a merge tree: once, and for each word of a set
CELLS_ROUND = 1e5  # a round of cells, apart from its tables
CELLS_PASSES = 10  # all its rounds, in passes with the likely numbers of cells

# Contractions. Tuned on `table-entry` and `mittelmann`.
CONTRACTION, CONTRACTION_EDGE = 2e6, 1500.0  # setting one up: once, and for each edge
CONTRACTION_PLAN = 400.0  # laying out one choice of held variables, for each edge
CONTRACTED_ENTRY = 1 / 16  # an entry of an order's bags, before the merges are known
CONTRACTION_CASE = 5e4  # a case, apart from its merges
FRESH_BYTE = 1.0  # memory that is written for the first time
MERGE, MERGE_TOTAL = 150.0, 0.02  # a merge: once, and for each byte of its totals; and then
MERGE_MOVED = (19, 21, 24, 26), (0.004, 0.01, 0.012, 0.03)  # at these log2 of its tables' bytes, for each of those

# Convex methods. Tuned on `convex-integers` and `cutest`.
DENSE_OPERATIONS = 20  # what LAPACK does in the time of one operation of a sparse factorisation
CONVEX_ROOT = 2e6  # a part's relaxation, apart from n³ for its factorisations
CONVEX_NODE = 1e6  # a node's relaxation, and then
CONVEX_ENTRY = 60.0  # for each variable and each end of an edge
ENUMERATION_CALL = 2e4  # a call of the kernel, and then
ENUMERATION_NODE = 25.0  # for each node

# The semidefinite bound. Tuned on `boxqp` and `biqmac`.
SDP_ITERATE = 5e5  # an iterate, apart from its evaluations and its separation
SDP_VARIABLE = 2  # in an evaluation: each entry of a variable's vector,
SDP_PAIR = 0.1  # each entry of a pair's product,
SDP_CUT_ENTRY = 0.6  # and each entry of a cut
SDP_TRIANGLE, SDP_PENTAGON = 0.6, 5.0  # in separation, for each node: a pair that is tried, and a seed
EIGENVALUES_CUBIC, EIGENVALUES_SQUARE = 0.12, 20  # times n³ and n²

# The linear bound. Tuned on `wide-public`.
LP_ITERATE = 3e6  # a round of cuts, apart from its pivots and its cycles
LP_PIVOT = 2e4  # a simplex pivot, and then
LP_NONZERO = 5.0  # for each nonzero of the rows
LP_COLUMN = 1e3  # under rows, for each column in a round
CYCLE_EDGE = 40  # an edge that a search for odd cycles follows
CYCLE_VISIT = 200  # a node that it visits, where the degree is not known

# Patches. Tuned on `chimera`.
PATCH = 6e6  # growing one, apart from the search for its order
PATCH_PLAN, PATCH_PASS = 1e6, 8e4  # planning its contraction; and a minimum, apart from the merges

# Heuristics. Tuned on `anytime`.
ANNEALING_RUN = 1e5  # a run, apart from its sweeps
ANNEALING_VARIABLE, ANNEALING_EDGE = 12.0, 0.3  # in a sweep: each variable, and each end of an edge
SUBGRAPH, SUBGRAPH_ENTRY = 2e5, 60.0  # choosing a narrow subgraph: once, and for each variable and end of an edge
CROSSOVER, CROSSOVER_ENTRY = 1e6, 100.0  # contracting blocks, likewise

# Rows. Tuned on `rows-families` and `rows-small`.
PRICE, PRICE_VARIABLE = 3e5, 100.0  # a try of prices apart from its tables: once, and for each variable
FACE, FACE_VARIABLE = 4e5, 300.0  # a face of an active-set method, likewise; and then
FACE_ENTRY = 100.0  # for each entry of its sparse factor
PENALTY_VARIABLE, PENALTY_EDGE = 25.0, 1.5  # in a sweep with penalties: each variable and entry, and each edge followed
EXCHANGE_VISIT = 3.0  # an entry that tabu search looks at
PROPAGATION, PROPAGATION_ENTRY = 2e4, 10.0  # a step of a dive: once, and for each entry of the rows
MESSAGES, MESSAGE_ENTRY = 3e5, 1.5  # an iterate between labels: once, and for each entry of a table in a pass
MIP, MIP_NONZERO = 1e7, 1e4  # HiGHS's search for a point apart from its pivots: once, and for each entry of the rows
CONVEX_ROWS_NODE, CONVEX_ROWS_ENTRY = 5e6, 2e3  # a convex relaxation: once, and for each entry of Q and the rows

# The lifted bound. Tuned on `rows-dense`.
LP_CALL = 4e5  # a solve with new costs, apart from its pivots
LIFTED_NODE, LIFTED_ROW_ENTRY = 3e6, 20.0  # a node's form and start: once, and for each row times each variable
ADMM_STEP, ADMM_ENTRY = 1e4, 1.5  # a step: once, and for each entry of Y; and then
ADMM_PRODUCT, ADMM_CUT_ENTRY = 0.2, 2.5  # for each entry times the rank, and each entry of a cut

# The perspective bound. Tuned on `rows-dense`.
PERSPECTIVE_NODE, PERSPECTIVE_ITERATE = 5e5, 1e5  # a node and an iterate, apart from their steps
SPLITTING_ENTRY, SPLITTING_QUANTITY = 0.12, 12.0  # in a step: times n², and for each variable and entry of the rows

# A search that goes well. Tuned on `boxqp` and `wide-public`.
_SMALL_SEARCH, _SMALL_SEARCH_CUBIC = 5e6, 300.0  # once, and times n³
_LARGE_SEARCH, _LARGE_SEARCH_ENTRY = 5e9, 1e5  # once, and for each variable and end of an edge

# Bytes. Estimates that lean to the high side; not tuned.
_SOLVE_BYTES_VARIABLE, _SOLVE_BYTES_EDGE = 350.0, 50.0  # a solve's own arrays, for each variable and end of an edge
CONVEX_BYTES, LP_BYTES = 200.0, 3000.0  # a node's relaxation, for each of either
SDP_BYTES_VARIABLE, SDP_BYTES_EDGE, SDP_BYTES_SQUARE = 6000.0, 100.0, 80.0  # likewise; and times n², if it is dense
LIFTED_BYTES_SQUARE = 2500.0  # a lifted relaxation with as many slacks as variables, times n²
GREEDY_BYTES_LINK = 32.0  # a greedy order, for each end of an edge that it has room for
REDUCTION_BYTES = 250.0  # the reductions by weight, for each variable and end of an edge
LP_BYTES_PRODUCT = 250.0  # an entry of a row's product with a bound, in HiGHS and in our copies
MERGE_BYTES = 1500.0  # a merge tree with two plans, for each edge
PATCH_ENTRY_BYTES = 16.0  # the tables of one patch, for each entry of its order
_PATCHES_BYTES = 6.4e7  # the tables of the first patches
_PATCHES_BYTES_ENTRY = 4000.0  # their plans, for each variable and end of an edge
NODE_BYTES = 500  # an open node, apart from its arrays
DENSE_BYTES_SQUARE = 40.0  # a dense Q with its factors, times n²
FACTOR_BYTES = 64.0  # an entry of a sparse factor
FORMULATION_BYTES_NONZERO, FORMULATION_BYTES_LINE = 120, 250  # for each nonzero, and each row or column


def footprint(model: Model) -> float:
    """The bytes of a solve's arrays, apart from its tables."""
    return _SOLVE_BYTES_VARIABLE * model.n + _SOLVE_BYTES_EDGE * len(model.neighbour)


def patches_memory(model: Model) -> float:
    return _PATCHES_BYTES + _PATCHES_BYTES_ENTRY * model.size


def room_for_tables(model: Model, memory: float) -> float:
    """The arrays of the problem itself are there whatever we do, so tables get at least half of the limit."""
    return max(memory - footprint(model), memory / 2)


def merge(tiles: Floats, totals: Floats, moved: Floats) -> Floats:
    """Of a contraction, from the bytes of its totals, and of those of its three tables that are not within a chain."""
    return MERGE * tiles + MERGE_TOTAL * totals + moved * np.interp(np.log2(moved + 1), *MERGE_MOVED)


def convex_root(model: Model) -> float:
    """The convex relaxation of a whole part."""
    return CONVEX_ROOT + model.n**3


def eigenvectors(n: int) -> float:
    """Of a dense matrix of order n."""
    return 3e4 + 65 * n**2 + 0.2 * n**3


def lifted_iterate(nodes: int, short_rows: int) -> float:
    """The proof and the separation that follow some steps of ADMM."""
    return 8e5 + 2 * eigenvectors(nodes) + 25 * nodes * short_rows


def cells(work: float) -> float:
    """All rounds of cells, if one pass fills this many entries."""
    return CELLS_PASSES * (work + CELLS_ROUND)


def search(model: Model) -> float:
    """About what branch and bound costs if all goes well. A method that costs no more is tried before it."""
    return min(_SMALL_SEARCH + _SMALL_SEARCH_CUBIC * model.n**3, _LARGE_SEARCH + _LARGE_SEARCH_ENTRY * model.size)
