import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import exprel, wrightomega

from sparselp import Problem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Iterate
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling
from sparselp.support.pool import ThreadPool

COUNT, T = 1003, 0.01


def iterate(g, s):
    lp = LP.of(Problem(s, np.zeros((0, COUNT))))
    return Iterate(Form(lp, Scaling(lp, False)), g.copy(), np.zeros(0), g, s)


def test_the_vectorized_exp_and_log_are_those_of_the_library():
    rng = np.random.default_rng(0)
    g, s = 10 ** rng.uniform(-200, 3, COUNT), 10 ** rng.uniform(-3, 1, COUNT)
    point, L = iterate(g, s), np.log((1 + g.sum()) / g)
    assert point.entropy() == pytest.approx(g @ L, rel=1e-13)
    point.secant(T, 6.0, 0.0, 0.0, 0.0)
    assert point.theta == pytest.approx(g * exprel(np.minimum(L - s / T, 6)) / T, rel=1e-10, abs=0)


def test_a_corrector_aims_at_the_projection_onto_the_curve():
    rng = np.random.default_rng(0)
    g, s = 10 ** rng.uniform(-9, 1, COUNT), 10 ** rng.uniform(-3, 0, COUNT)
    point = iterate(g, s)
    point.entropy()
    point.secant(T, 6.0, 0.0, 0.0, 0.0)
    better, D = point.new_direction(), point.theta
    point.aim_corrected(better, point.new_direction(), T, 0.0, 0.0, 1.0, 0.0)
    point.eliminate(better, 0.0)
    on_curve = D * T * wrightomega((g - D * s) / (D * T) + np.log(point.w / (D * T)))
    assert g - better.f * D == pytest.approx(np.maximum(on_curve, g), rel=1e-3)


def test_long_passes_are_shared_between_threads_without_changing_a_digit():
    rng, m, n = np.random.default_rng(0), 150_001, 250_003
    A = sp.csr_array((rng.normal(size=n), (rng.integers(m, size=n), np.arange(n))), shape=(m, n))
    lower, upper = rng.choice([-np.inf, -1, 1], n + m), rng.choice([1, 2, np.inf], n + m)
    lp = LP.of(Problem(rng.normal(size=n), A, lower[n:], upper[n:], lower[:n], upper[:n]))
    form = Form(lp, Scaling(lp, False))
    (g, s), v, y = rng.uniform(0.5, 2, (2, len(form.h))), rng.normal(size=n + m), rng.normal(size=m)

    def corrected():
        point = Iterate(form, v.copy(), y.copy(), g.copy(), s.copy())
        first, second = point.new_direction(), point.new_direction()
        point.entropy()
        point.secant(T, 6.0, 1e-9, 0.0, 1.0)
        point.aim(first, T)
        point.recover(first, 0.9)
        point.aim_corrected(second, first, T, 0.8, 0.02, 1.75, 0.1)
        point.eliminate(second, 1.0)
        second.dy[:] = y
        second.dx[:] = point.theta * (A.T @ y - second.f)
        point.recover(second, 0.9)
        before = point.dual_residual
        point.advance(second)
        return point, second, before

    with ThreadPool(3):
        point, step, before = corrected()
    r_gap = form.sign * v[form.owner] - form.h - g
    r_dual = form.c - np.append(A.T @ y, -y) - form.per_variable(form.sign * s)
    assert before == pytest.approx(np.abs(r_dual * form.moving).max())
    assert np.allclose(form.sign * point.v[form.owner] - form.h - point.g, (1 - step.primal) * r_gap)
    assert [(point.g / g).min(), (point.s / s).min()] == pytest.approx([0.1, 0.1])
    alone = corrected()[0]
    assert (point.s == alone.s).all() and point.residual_effect == alone.residual_effect
