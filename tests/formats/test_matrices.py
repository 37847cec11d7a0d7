"""BoxQP, .qplib, Matrix Market, .npz and CSV."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

import boxhull as bh
from tests.formats.helpers import SAMPLES, assert_same, read_text
from tests.instances import FOLDER, needs_instances

Q = np.array([[1.5, -2, 0], [-2, 0, 4], [0, 4, -0.25]])


def saved(save, *arguments, **named):
    save(stream := io.BytesIO(), *arguments, **named)
    return stream.getvalue()


def test_boxqp_maximises_says_so_and_obeys(caplog):
    problem = read_text(SAMPLES["model.in"], "model.in")
    assert (problem.sense, problem.evaluate([1, 1])) == ("max", 3 + (2 - 6 + 4) / 2)
    assert "maximising x'Qx/2" in caplog.text and "--sense min" in caplog.text
    other = read_text(SAMPLES["model.in"], "model.in", sense="min", half=False)
    assert (other.sense, other.Q[0, 0]) == ("min", 2)


def test_the_two_scalings_of_qplib(caplog):
    text = SAMPLES["model.qplib"]
    cutest = text.replace("sample", "sample from CUTEst")
    assert read_text(text, "a").evaluate([1, 1]) == -1 - 3 + 2 + 7
    assert read_text(cutest, "a").evaluate([1, 1]) == -1 - 6 + 2 + 7
    assert "qplib-cutest" in caplog.text and "qplib-half" in caplog.text
    assert_same(read_text(cutest, "a", format="qplib-half"), read_text(text, "a"))
    assert_same(read_text(text, "a", format="qplib-cutest"), read_text(cutest, "a"))


@needs_instances
def test_qplib_files_are_their_lp_twins_and_ncvxbqp_is_its_formula():
    x = np.random.default_rng(0).random(10_000)
    for k in (1, 2, 3):
        assert_same(bh.read(FOLDER / f"cutest/NCVXBQP{k}.qplib"), bh.generate(f"ncvxbqp{k}", 10_000), names=False)
    one, other = (bh.read(FOLDER / f"qplib/QPLIB_3565.{kind}") for kind in ("qplib", "lp"))
    ranks = np.argsort(np.argsort([int(name[1:]) for name in other.names]))
    assert one.evaluate(x[: one.n]) == pytest.approx(other.evaluate(x[ranks]))
    assert len(bh.read(FOLDER / "qplib/QPLIB_0018.qplib").constraints.lb) == 1


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("kind", [np.array, sp.coo_array])
def test_matrix_market_as_scipy_writes_it(kind, symmetry):
    assert (read_text(saved(scipy.io.mmwrite, kind(Q), symmetry=symmetry), "q.dat").Q.toarray() == Q).all()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
def test_sparse_npz(layout):
    assert (read_text(saved(sp.save_npz, sp.coo_array(Q).asformat(layout)), "q.npz").Q.toarray() == Q).all()


def test_npz_holds_the_arguments_of_a_problem():
    arguments = {"Q": Q, "c": [1, 2, 3], "lb": -1, "ub": [1, 2, 3], "constant": 4, "sense": "max", "names": list("abc")}
    assert_same(read_text(saved(np.savez_compressed, **arguments), "p"), bh.Problem(**arguments))
    assert (read_text(saved(np.save, np.asfortranarray(Q)), "q.npy", half=True).Q.toarray() == Q / 2).all()


FRAME = pd.DataFrame(Q, list("abc"), list("abc"))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (FRAME.to_csv(), "a"),
        (FRAME.to_csv(index=False), "a"),
        (FRAME.to_csv(header=False), "a"),
        (FRAME.to_csv(index_label="from", quoting=1), "a"),
        (FRAME.iloc[::-1].to_csv(), "a"),
        (FRAME.to_csv(sep=";", decimal=","), "a"),
        (FRAME.to_csv(sep="\t", decimal=",", header=False, index=False), "x1"),
        ("Couplings, 2024 edition,,\n,,,\n" + FRAME.to_csv() + ",,,\nSource: made up,,,\n", "a"),
        ("sep=;\n" + FRAME.to_csv(sep=";", header=False, index=False), "x1"),
        (",,,\n,1.5,-2,0\n,-2,0,4\n,0,4,-0.25", "x1"),
        (",a,,b,c\nunit,-,,-,-\na,1.5,,-2,0\nb,-2,,0,4\nc,0,,4,-0.25", "a"),
        (pd.DataFrame(Q).to_csv(), "0"),
        (pd.DataFrame(Q).to_csv(index=False), "0"),
        (saved(np.savetxt, Q, header="made up"), "x1"),
    ],
)
def test_a_matrix_as_spreadsheets_save_it(text, first, caplog):
    problem = read_text(text, "q.csv")
    assert (problem.Q.toarray() == Q).all() and problem.names[0] == first
    assert "minimising x'Qx on [0, 1]" in caplog.text


def lying_npz():
    header = saved(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("Q.npy", header)
    return stream.getvalue()


BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.in", "2\n1 2\n1 2\n3", "line 4: the file stops after 5 of the 6"),
        ("a.in", "2\n1 2\n1 2\n3 4 5", "line 4: there are more"),
        ("a.in", "2\n1 NaN\n1 2\n3 4", "line 2: .*not a finite"),
        ("a.in", f"{10**12}\n1 2", "limit"),
        ("a.qplib", SAMPLES["model.qplib"].replace("2 # n", f"{10**12}"), "line 4: .*limit"),
        ("a.qplib", SAMPLES["model.qplib"].replace("QCB", "QCQ"), "quadratic rows"),
        ("a.qplib", SAMPLES["model.qplib"].replace("2 1 -6", "3 1 -6"), "line 7: the index 3"),
        ("a.qplib", SAMPLES["model.qplib"].replace("2 # terms", "1"), "count above"),
        ("a.qplib", SAMPLES["model.qplib"][:70], "cut short"),
        ("a.mtx", BANNER + f"{10**12} {10**12} 0", "limit"),
        ("a.mtx", BANNER + "2 3 0", "square"),
        ("a.mtx", BANNER + "2 2 1\n0 1 5", "line 3: the index 0"),
        ("a.mtx", BANNER + "2 2 1\n1 1 5\n2 2 5", "more than"),
        ("a.mtx", BANNER.replace("real", "complex") + "1 1 0", "complex"),
        ("a.mtx", BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1", "both"),
        ("a.csv", "1,2,3\n4,5,6", "line 1: Q must be square"),
        ("a.csv", "1,2\n3,", "line 2"),
        ("a.csv", "1,2,3\n4,five,6\n7,8,9", 'line 2: "five"'),
        ("a.csv", ",2,3\n4,5,6\n7,8,9", "line 1: an empty cell"),
        ("a.csv", ",-3,0\n-3,2,1\n0,1,4", "line 1: an empty cell"),
        ("a.csv", "n/a,-3,0\n-3,2,1\n0,1,4", 'line 1: "n/a"'),
        ("a.csv", "x,a,b\na,1,(3)\nb,(3),(2)", 'line 2: ".3." is not'),
        ("a.mtx", "damaged\n2 2 2\n1 1 5\n2 1 3", "starts with"),
        ("a.csv", "1,nan\n3,4", "finite"),
        ("a.csv", "1.234,5;2\n3;4", "thousands"),
        ("a.npz", saved(np.savez, Q=np.array([[None]])), "never unpickled"),
        ("a.npz", saved(np.savez, Q=Q * 1j), "complex"),
        ("a.npz", saved(np.savez, Q=Q, q=[1, 2, 3]), "unknown arrays q"),
        ("a.npz", saved(np.savez, Q=Q)[:-30], "not a whole"),
        ("a.npz", lying_npz(), "declares"),
        ("a.npz", "prose", "not a whole"),
    ],
)
def test_refusals(name, text, cause):
    with pytest.raises(bh.InputError, match=f"{name}.*{cause}"):
        read_text(text, name)
