"""Condensing a matrix must change nothing but the time that its factor takes."""

import io
import os
import re

import numpy as np
import pytest
import scipy.sparse as sp

from netlib_runs.power_system import capacity_expansion
from sparselp import solve
from sparselp.linalg import inverses
from sparselp.linalg.assembly import Assembler
from sparselp.linalg.condensation import Condensation, removable_rows
from sparselp.linalg.matrix import Matrix
from sparselp.support.pool import ThreadPool

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 10


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_condensed_inverse_solves_the_whole_matrix(seed, each_back_end, monkeypatch):
    monkeypatch.setattr(inverses, "LEAST_CONDENSED_ROWS", 2)
    monkeypatch.setattr(inverses, "MOST_ENTRIES_LEFT", np.inf)
    rng = np.random.default_rng(seed)
    m, n, border = int(rng.integers(1, 80)), int(rng.integers(4, 120)), int(rng.choice([0, 0, 1, 3]))
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.5, 2, 4]) / m)
    A[:, :border] = rng.normal(size=(m, border)) * (rng.random((m, border)) < 0.5)
    matrix, theta = Matrix.from_scipy(sp.csr_array(A)), rng.uniform(0.1, 1, n)
    inverse = inverses.Bordered(matrix, np.arange(n) < border) if border else inverses.Plain(matrix)
    rhs, V, rest = rng.normal(size=m + border), A[:, :border], A[:, border:]
    whole = np.block([[rest * theta[border:] @ rest.T + np.eye(m), V], [V.T, -np.diag(1 / theta[:border])]])
    apply = inverse.factorize(theta, np.ones(m), np.ones(m + border), 0.0)
    assert whole @ apply(rhs) == pytest.approx(rhs, abs=1e-10)


def test_a_removed_row_with_a_negative_pivot_is_a_breakdown():
    lower = Assembler(Matrix.from_scipy(sp.eye_array(9) + sp.eye_array(9, k=1)))
    lower.fill(np.ones(9), np.ones(9), np.ones(9), 0.0)
    is_removed = removable_rows(lower, 0)
    condensed = Condensation(lower, is_removed)
    assert is_removed[0] and not (is_removed[1:] & is_removed[:-1]).any() and condensed.fill()
    lower.data[0] = -1
    assert not condensed.fill()


def test_a_row_that_would_cause_much_fill_in_is_kept():
    """Each of 12 rows is adjacent to each of 12 others, and to nothing else."""
    edges = np.vstack((np.kron(np.eye(12), np.ones(12)), np.tile(np.eye(12), 12)))
    assert not removable_rows(Assembler(Matrix.from_scipy(sp.csr_array(edges))), 0).any()


def test_threads_change_no_digit_of_a_condensed_solve():
    A = Matrix.from_scipy(capacity_expansion(6, 400).A)
    inverse, found = inverses.Bordered(A, np.diff(A.csc[0]) > 20), []
    ones = np.ones(inverse.assembled.size)
    for threads in (1, 3):
        with ThreadPool(threads):
            found.append(inverse.factorize(np.ones(A.n), np.ones(A.m), ones, 0.0)(ones))
    assert inverse.condensed_entries and (found[0] == found[1]).all()


def test_most_rows_of_a_power_system_are_condensed():
    result = solve(capacity_expansion(4, 600), verbose=(log := io.StringIO()))
    rows, left = (
        int(re.search(rf"{lead} (\d+) rows", log.getvalue())[1]) for lead in ("Presolved:", "condensed to")
    )
    assert result.status == "optimal" and left < rows / 2
