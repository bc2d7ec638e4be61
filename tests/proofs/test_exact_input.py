"""Numbers that are given more exactly than a double holds them."""

import io
import os
import pickle
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.sparse as sp

import sparselp
from sparselp import Problem, certify
from sparselp.problem import exact_data

pytest.importorskip("gmpy2")
from sparselp.exact.data import rationals

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 20
BIG, inf = 10**17 + 1, np.inf
VECTORS = ("c", "row_lower", "row_upper", "col_lower", "col_upper")


def meant(p, *fields):
    return [
        one if one is None else F(int(one.numerator), int(one.denominator))
        for one in rationals(p, *fields, numbers="decimal", poll=int)
    ]


def read(text, **keywords):
    return sparselp.read(io.StringIO(text), **keywords)


@pytest.mark.parametrize("numbers", ["decimal", "binary"])
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (Problem([1], [[F(7, 3)]], 1), F(3, 7)),
        (Problem([F(1, 3)], None, col_lower=F(2, 7), offset=F(1, 9)), F(2, 21) + F(1, 9)),
        (
            Problem([1], [[1]], row_upper=[Decimal("0.1234567890123456789012")], maximize=True),
            F("0.1234567890123456789012"),
        ),
        (Problem([1, 1.5], col_lower=[BIG, 0.0]), BIG),
        (Problem(np.array([BIG]), col_lower=1), BIG),
        (Problem([1], sp.csr_array(np.array([[BIG]])), 1), F(1, BIG)),
        (Problem([F(0.1)], col_lower=1), F(0.1)),
    ],
)
def test_the_optimum_is_that_of_the_exact_data(problem, optimum, numbers):
    for p in (problem, pickle.loads(pickle.dumps(problem)), problem.replace(name="other")):
        sparselp.check_proof(p, proof := certify(p, numbers=numbers))
        assert proof.objective == optimum


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (Problem([1], col_lower=BIG + 1, col_upper=BIG), "infeasible"),
        (Problem([1], [[1], [1]], [F(1, 3) + F(1, 10**30), -inf], [inf, F(1, 3)]), "infeasible"),
        (Problem([1], [[3]], 1, 1, F(1, 3), F(1, 3)), "optimal"),
        (Problem([F(1, 3), -F(1, 3) - F(1, 10**30)], [[1, -1]], 0, 0), "unbounded"),
    ],
)
def test_the_status_is_that_of_the_exact_data(problem, status):
    assert certify(problem).status == status


def test_floats_and_small_integers_keep_nothing():
    for p in (
        Problem([1, 2.5], [[1, 2**53]], 1, 1e19),
        Problem(np.ones(2), sp.eye_array(2, dtype=int), col_upper=10**30),
    ):
        assert "_exact" not in vars(p)


def test_a_number_that_underflows_is_refused():
    with pytest.raises(sparselp.ModelError, match=r"A\[0, 1\] is too small"):
        certify(Problem([1, 1], [[1, Decimal("1e-999999999")]], 1))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_edits_keep_the_exact_data_in_step(seed):
    """Fractions and their own doubles are mixed, so that a stale entry would look right in floating point."""
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.choice(np.array([F(1, 3), 1 / 3, F(2, 7), 2 / 7, 0], object), shape)

    A, data = numbers(3, 3), {name: numbers(3) for name in VECTORS}
    solver = sparselp.Solver(Problem(A=A, **data))
    for edit in rng.integers(6, size=8):
        (m, n), k = A.shape, int(rng.integers(min(A.shape)))
        if edit < 2:
            names, new = (VECTORS[1:3], numbers(n)) if edit else ((VECTORS[0], *VECTORS[3:]), numbers(m))
            (solver.add_rows if edit else solver.add_columns)(list(new), *(more := numbers(len(names))))
            A = np.r_[A, [new]] if edit else np.c_[A, new]
            data |= {name: np.append(data[name], one) for name, one in zip(names, more, strict=True)}
        elif edit < 4 and min(m, n) > 1:
            (solver.remove_rows if edit == 2 else solver.remove_columns)([k])
            A = np.delete(A, k, edit - 2)
            data |= {
                name: np.delete(data[name], k) for name in VECTORS if name.startswith("row") == (edit == 2)
            }
        elif edit == 4:
            solver.set_coefficients([k, k], 0, new := numbers(2))
            A[k, 0] = new[1]
        else:
            data[name] = numbers(len(data[name := rng.choice(VECTORS)]))
            solver.update(**{name: data[name]})
        given = [*A[A != 0], *np.concatenate(list(data.values()))]
        assert meant(solver.problem, "A", *VECTORS) == [
            F(repr(x)) if isinstance(x, float) else x for x in given
        ]


MPS = """NAME
ROWS
 N cost
 N unused
 G a
 E b
COLUMNS
 x cost 1/3 a 7/3
 x unused 1/7
 y cost -1 b -2/6
RHS
 rhs cost 1/9 a 1
 rhs b -1/7
RANGES
 r a 1/3 b -0.1
BOUNDS
 UP bnd x 2/3
 LO bnd y 1/7
 UP bnd y 1/3
 UP bnd y 5
ENDATA
"""
LP = """Minimize
 cost: 1/6 x - y + 1/6x - 1/9
Subject To
 a: 1 <= 7/3 x <= 4/3
 b: -17/70 <= -1/3 y <= -1/7
Bounds
 x <= 2/3
 1/7 <= y <= 1/3
 y <= 5
End
"""


@pytest.mark.filterwarnings("ignore::sparselp.ModelWarning")
@pytest.mark.parametrize("text", [MPS, LP, LP.replace("1 <= 7/3 x <= 4/3", "4/3 <= 7/3 x + 1/3 <= 5/3")])
def test_fractions_in_files(text):
    p = read(text)
    assert meant(p, "A", "c", "offset") == [F(7, 3), F(-1, 3), F(1, 3), -1, F(-1, 9)]
    assert meant(p, *VECTORS[1:]) == [1, F(-17, 70), F(4, 3), F(-1, 7), 0, F(1, 7), F(2, 3), 5]
    assert (p.row_lower[1], p.c[0]) == (-17 / 70, 1 / 3) and certify(p).objective == F(1, 7) - F(51, 70) - F(
        1, 9
    )


@pytest.mark.parametrize(("bad", "cause"), [("7/0", "divides by zero"), ("7/" + "3" * 700, "at most 640")])
@pytest.mark.parametrize(("text", "line"), [(MPS, 8), (LP, 4)])
def test_a_bad_fraction_names_its_line(text, line, bad, cause):
    with pytest.raises(sparselp.ModelError, match=f"line {line}: .*{cause}"):
        read(text.replace("7/3", bad))


def test_a_name_with_a_slash_stays_a_name():
    p = read("Minimize\n 2 a1/3 + 1/3\nSubject To\n a1/3 + 1/3 >= 1\nEnd\n", format="gurobi")
    assert p.col_names == ("a1/3", "1/3") and not exact_data(p)
