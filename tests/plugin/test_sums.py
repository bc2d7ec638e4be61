"""The one-pass reader of linear expressions must agree with Pyomo's own evaluation."""

import os
import random

import pyomo.kernel as pmo
import pytest
from pyomo.core.expr import identify_mutable_parameters, value

from pyomo_plugin.errors import UnsupportedModelError
from pyomo_plugin.rows import Reader

SEEDS = int(os.environ.get("SPARSELP_SEEDS", "1000")) // 10


def random_sum(rng, variables, parameters, depth):
    def number():
        p, q = rng.choices(parameters, k=2)
        return rng.choice([2.5, 3, p, p * q, p + 1, p / q, -p, p**q, pmo.expression(p + q)])

    def part():
        return random_sum(rng, variables, parameters, depth - 1)

    if depth == 0:
        return rng.choice(variables)
    forms = [
        lambda: part() + part() + number(),
        lambda: part() - part(),
        lambda: number() * part(),
        lambda: part() * number(),
        lambda: part() / number(),
        lambda: (named := pmo.expression(part())) + number() * named,
    ]
    return rng.choice(forms)()


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_linear_expression_is_read_without_the_visitor(seed, monkeypatch):
    monkeypatch.setattr(Reader, "_read_by_visitor", None)
    rng = random.Random(seed)
    variables = [pmo.variable(value=rng.uniform(-1, 1)) for _ in range(4)]
    parameters = [pmo.parameter(rng.uniform(0.5, 2)) for _ in range(5)]
    body, reader = random_sum(rng, variables, parameters[1:], 4), Reader()
    row = reader.constraint(pmo.constraint(body=body, ub=2 * parameters[0]))
    terms = sum(a * reader.var_map[key].value for key, a in zip(row.ids, row.coefficients, strict=True))
    assert terms + row.numbers[2] == pytest.approx(value(body)) and row.numbers[1] == 2 * parameters[0].value
    used = {id(one) for one in (parameters[0], *identify_mutable_parameters(body))}
    assert {id(one) for one, _ in row.inputs.parameters} == used


def test_nested_named_expressions_keep_one_term_for_a_variable():
    body = pmo.variable()
    for _ in range(40):
        body = pmo.expression(body + body)
    assert Reader().constraint(pmo.constraint(body=body, ub=1)).coefficients == [2.0**40]


def test_an_expression_deeper_than_pythons_stack_is_left_to_the_visitor():
    body, one = pmo.variable(), pmo.parameter(1.0)
    for _ in range(3000):
        body = one * (body + 1)
    row = Reader().constraint(pmo.constraint(body=body, ub=1))
    assert (row.coefficients, row.numbers[2]) == ([1.0], 3000)


@pytest.mark.parametrize("make", [lambda x, p: x * x, lambda x, p: p / x, lambda x, p: x / (p - p)])
def test_what_is_not_linear_is_still_refused(make):
    with pytest.raises(UnsupportedModelError):
        Reader().constraint(pmo.constraint(body=make(pmo.variable(), pmo.parameter(2.0)), ub=1))
