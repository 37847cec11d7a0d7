"""DIMACS, plain edge lists, and graphs in Matrix Market."""

import re
from functools import partial

import networkx as nx
import numpy as np
import pytest
import scipy.io

import boxhull as bh
from tests.formats.helpers import assert_same, read_text, saved

SQUARE = "1 2\n2 3\n3 4\n4 1\n1 3\n"
"""With one diagonal."""
DIMACS = "c a square with one diagonal\np edge 4 5\n" + "".join(f"e {line}\n" for line in SQUARE.splitlines())


@pytest.mark.parametrize(
    ("text", "name", "format"),
    [
        (DIMACS, "g.gph", None),
        (DIMACS, "g.txt", "maxcut"),
        (DIMACS.replace("p edge", "p col") + "d 2 L2\nv 0.5 1\nx MAXLENGTH 1\n", "g", None),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 5\n2 1\n3 2\n4 3\n4 1\n3 1\n", "g.mtx", "maxcut"),
        (SQUARE, "g.txt", None),
        (SQUARE, "g.mc", None),
        (SQUARE, "g", "maxcut"),
        (SQUARE.replace("4", "0"), "g.txt", None),
        (SQUARE.replace(" ", ","), "g.csv", None),
        (SQUARE.replace("\n", " 1\n"), "g.txt", None),
        ("i,j,w\n" + SQUARE.replace(" ", ",").replace("\n", ",1\n"), "g.csv", None),
        (
            "Links, 2024,,\n,,\nWeight,From,To\n" + "".join(f"1,{line[0]},{line[2]}\n" for line in SQUARE.splitlines()),
            "g.csv",
            None,
        ),
        ("source target 1\ntarget b 1\nb c 1\nc source 1\nsource b 1\n", "g.txt", None),
        ("% sym unweighted\n# FromNodeId\tToNodeId\n" + SQUARE.replace("\n", " # an edge\n"), "g.edges", None),
    ],
)
def test_the_square(text, name, format):
    problem = read_text(text, name, format=format)
    assert (problem.n, bh.solve(problem).objective) == (4, 4)


def test_dimacs_edges_from_both_ends_count_once(caplog):
    both = DIMACS + "e 2 1\ne 3 2\ne 4 3\ne 1 4\ne 3 1\n"
    for text in (both, both.replace("4 5", "4 10")):
        assert_same(read_text(text, "g.col"), read_text(DIMACS, "g.col"))
    assert 'listed twice, as "2 1" is, count once' in caplog.text


@pytest.mark.parametrize(
    ("text", "name", "note"),
    [
        (DIMACS, "g.gph", "read as max-cut"),
        (DIMACS + "n 1 7\n", "g.gph", "nodes' weights play no part"),
        (DIMACS.replace("4 5", "4 10"), "g.gph", "either it counts each edge twice, or the file is cut short"),
        (SQUARE, "g.txt", 'no line of counts.*"dimod-coo"'),
        (SQUARE + "2 1\n", "g.txt", 'listed twice, as "2 1" is, add up'),
        (SQUARE + "2 2\n", "g.txt", "to itself"),
        ("a b 2\nb c\n", "g.edgelist", '1 of the 2 edges have no "weight"'),
        ("a b {'cost': 2}\n", "g.txt", '1 of the 1 edges have no "weight"'),
        ("from,to,weight\na,b,\n", "g.csv", '1 of the 1 edges have no "weight"'),
        ("u,v\nann,bob\n", "g.edgelist", '"u,v" was read as an edge'),
        ("0,0 1,1\n", "g.edgelist", "split at commas, and not at blanks"),
        ("T1\tGate 4\n", "g.edgelist", "split at blanks, and not at tabs"),
        ("from,to,cost\na,b,2\n", "g.csv", "the columns cost play no part"),
        ("1 2 1\n1 3 1\n2 3 1\n", "g.txt", "(?s)read as a matrix.*could also be edges"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", "g.mtx", 'give the format "maxcut"'),
        ("%%MatrixMarket matrix coordinate real general\n% kind: directed graph\n2 2 0\n", "g.mtx", "may be a graph"),
    ],
)
def test_notes(text, name, note, caplog):
    read_text(text, name)
    assert re.search(note, caplog.text)


def weighted(graph, kind=float):
    rng = np.random.default_rng(0)
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = kind(rng.normal() * 10.0 ** rng.integers(-8, 20))
    return graph


def assert_cuts(problem, graph, nodes=None):
    by_name = {str(node): node for node in graph}
    nodes = nodes or [by_name[name] for name in problem.names]
    assert len(nodes) == len(graph) == problem.n
    size = sum(abs(weight) for *_, weight in graph.edges(data="weight", default=1))
    for x in np.random.default_rng(0).integers(0, 2, (10, problem.n)):
        side = [node for node, value in zip(nodes, x, strict=True) if value]
        cut = nx.cut_size(graph, side, set(graph) - set(side), "weight")
        assert problem.evaluate(x) == pytest.approx(cut, abs=1e-14 * size)


GRAPHS = {
    "numbers": nx.petersen_graph(),
    "tuples": nx.grid_2d_graph(2, 3),
    "words": nx.florentine_families_graph(),
}


@pytest.mark.parametrize("name", ["g.txt", "g.csv", "g.edgelist"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("nodes", GRAPHS)
def test_as_networkx_writes_them(nodes, delimiter, name):
    plain, graph = GRAPHS[nodes], weighted(GRAPHS[nodes].copy(), np.float64)
    nx.set_edge_attributes(graph, "#fff, {'weight': 7", "style")
    for given, write in (
        (plain, nx.write_edgelist),
        (plain, partial(nx.write_edgelist, data=False)),
        (graph, nx.write_edgelist),
        (graph, nx.write_weighted_edgelist),
        (weighted(plain.copy()), nx.write_edgelist),
    ):
        data = saved(lambda stream, given=given, write=write: write(given, stream, delimiter=delimiter))
        assert_cuts(read_text(data, name), given)


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_names_with_blanks(delimiter):
    graph = weighted(nx.davis_southern_women_graph())
    assert_cuts(read_text("\n".join(nx.generate_edgelist(graph, delimiter, ["weight"])), "g.txt"), graph)


@pytest.mark.parametrize("options", [{}, {"index": False}, {"sep": ";", "decimal": ",", "quoting": 1}])
@pytest.mark.parametrize(
    "graph", [*GRAPHS.values(), nx.cycle_graph(3), nx.path_graph(['a, "b"', "no. 1", "C#", "50%"])]
)
def test_as_pandas_writes_them(graph, options):
    graph = weighted(graph.copy())
    assert_cuts(read_text(nx.to_pandas_edgelist(graph).to_csv(**options), "g.csv"), graph)


def test_tabs_outweigh_the_commas_in_names():
    assert read_text("Doe, J\tRoe\t2\nRoe\tPoe, E\t3\n", "g.tsv").names == ("Doe, J", "Roe", "Poe, E")


def test_numbered_nodes_go_by_number():
    assert read_text("10 2 1\n2 7 1\n", "g.edgelist").names == ("2", "7", "10")


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_an_adjacency_matrix_as_scipy_writes_it(symmetry):
    graph = weighted(nx.petersen_graph())
    graph.add_node(10)
    data = saved(scipy.io.mmwrite, nx.to_scipy_sparse_array(graph), symmetry=symmetry)
    assert_cuts(read_text(data, "g.mtx", format="maxcut"), graph, list(graph))


def test_the_adjacency_matrix_of_arcs(caplog):
    graph = weighted(nx.DiGraph([(0, 1), (1, 0), (1, 2), (2, 0)]))
    data = saved(scipy.io.mmwrite, nx.to_scipy_sparse_array(graph))
    assert_cuts(read_text(data, "g.mtx", format="maxcut"), graph, list(graph))
    assert "opposite entries add up" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.gph", DIMACS[:-6], "declares 5 edges, but there are 4"),
        ("g.gph", DIMACS.replace("e 1 3", "e 0 3"), "line 7: the index 0"),
        ("g.gph", DIMACS.replace("e 1 3", "e 1"), 'line 7: expected "e i j"'),
        ("g.gph", DIMACS + "e 3 1 2\n", "different weights"),
        ("g.gph", DIMACS.replace("4 5", f"{10**12} 5"), "limit"),
        ("g.txt", "p sp 2 1\na 1 2 3\n", "line 1: .*undirected graph"),
        ("g.edgelist", "a b 1\nb c one\n", "line 2: expected two nodes"),
        ("g.edgelist", "a b 1\nb c 0,5\n", "line 2: expected two nodes"),
        ("g.edgelist", "a b 0,5\nb c 0,5\n", "line 1: expected two nodes"),
        ("g.edgelist", "a b 1\nb c 1 2\n", "line 2: expected two nodes"),
        ("g.edgelist", "a b 1\nc\n", "line 2: expected two nodes"),
        ("g.edgelist", "a b inf\n", "line 1: .*not a finite"),
        ("g.edgelist", "a b {'weight': 1}\nb c {'weight': 1", "line 2: expected a dictionary"),
        ("g.edgelist", "a b {'weight': exit()}\n", "line 1: expected a number"),
        ("g.edgelist", "a b {'weight': None}\n", "line 1: expected a number"),
        ("g.edgelist", "% bip unweighted\n1 1\n1 2\n", "number different nodes"),
        ("g.csv", "source,target\na,b\n#tag,b\n", "line 3: .*a comment or an edge"),
        ("g.edgelist", "# nothing\n", "no edges"),
        ("g.csv", "1,2,1\n2,3,1\n", 'if the rows are edges, give the format "edgelist"'),
        ("g.txt", "x1 0\nx2 1\nx3 1\n", "not recognised"),
    ],
)
def test_refusals(name, text, cause):
    with pytest.raises(bh.InputError, match=f"{name}.*{cause}"):
        read_text(text, name)


def test_the_numbered_columns_of_pandas(caplog):
    problem = read_text("0,1,2\na,b,5\nb,c,3\nc,d,4\n", "g.csv", format="edgelist")
    assert (problem.names, bh.solve(problem).objective) == (tuple("abcd"), 12) and "read as a header" in caplog.text
    problem = read_text("0,1,2\n1,2,5\n2,3,3\n3,4,4\n4,5,1\n", "g.csv")
    assert bh.solve(problem).objective == 15 and 'as an edge; a header is "source,target,weight"' in caplog.text


def test_a_node_with_and_without_a_decimal_point_gets_a_note(caplog):
    assert read_text("source,target\n0,1.0\n1,2.0\n0,2.0\n", "g.csv").n == 4
    assert '"1" and "1.0" were read as two nodes' in caplog.text


@pytest.mark.parametrize("header", ["node_1,node_2", "u,v"])
def test_two_words_above_numbered_nodes_are_no_edge(header, caplog):
    problem = read_text(f"{header}\n0,1\n1,2\n0,2\n2,3\n", "g.csv", format="edgelist")
    assert (problem.n, bh.solve(problem).objective) == (4, 3) and "read as a header" in caplog.text
