import numpy as np
import pytest
from scipy.special import exprel, wrightomega

from sparselp import Problem
from sparselp.logexp.form import Form
from sparselp.logexp.iterate import Iterate
from sparselp.model.lp import LP
from sparselp.model.scaling import Scaling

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
    point.aim_corrected(better, point.new_direction(), T, 0.0, 0.0, 0.0, 1.0, 0.0)
    point.eliminate(better, 0.0)
    on_curve = D * T * wrightomega((g - D * s) / (D * T) + np.log(point.w / (D * T)))
    assert g - better.f * D == pytest.approx(np.maximum(on_curve, g), rel=1e-3)
