"""The exact answer of a small LP, for its data as the doubles that they are.

A dense two-phase simplex method in whole numbers, with Bareiss's division and Bland's rule.
"""

from fractions import Fraction
from math import lcm

import numpy as np


def standard_form(p):
    """Costs, a constant, and rows `a u <= b`, for u >= 0."""
    terms, origin, rows = [], [], []
    for j, (lower, upper) in enumerate(zip(p.col_lower, p.col_upper, strict=True)):
        origin.append(Fraction(next(filter(np.isfinite, (lower, upper, 0.0)))))
        terms += [(j, 1)] if lower > -np.inf else [(j, -1)] if upper < np.inf else [(j, 1), (j, -1)]

    def substituted(line):
        line = [Fraction(entry) for entry in line]
        return [sign * line[j] for j, sign in terms], sum(a * x for a, x in zip(line, origin, strict=True))

    boxed = np.isfinite(p.col_lower) & np.isfinite(p.col_upper)
    lines = [*p.A.toarray(), *np.eye(len(p.c))[boxed]]
    lowers, uppers = [*p.row_lower, *[-np.inf] * boxed.sum()], [*p.row_upper, *p.col_upper[boxed]]
    for line, lower, upper in zip(lines, lowers, uppers, strict=True):
        a, constant = substituted(line)
        for sign, bound in ((-1, lower), (1, upper)):
            if np.isfinite(bound):
                rows.append([sign * entry for entry in (*a, Fraction(bound) - constant)])
    return *substituted(-p.c if p.maximize else p.c), rows


def whole(line):
    multiple = lcm(*(entry.denominator for entry in line))
    return [int(entry * multiple) for entry in line], multiple


class Dictionary:
    """Row i says: scale * basic[i] + Σ table[i, k] * nonbasic[k] = table[i, -1]. Two objectives come last."""

    def __init__(self, table):
        self.table, self.scale = np.array(table, object), 1
        width = self.table.shape[1] - 1
        self.nonbasic, self.basic = list(range(width)), list(range(width, width + len(table) - 2))

    def pivot(self, i, k):
        row, column, pivot = self.table[i].copy(), self.table[:, k].copy(), self.table[i, k]
        self.table = (self.table * pivot - np.outer(column, row)) // self.scale
        self.table[i], self.table[:, k] = row, -column
        self.table[i, k] = self.scale
        self.table, self.scale = self.table * (1 if pivot > 0 else -1), abs(pivot)
        self.basic[i], self.nonbasic[k] = self.nonbasic[k], self.basic[i]

    def minimize(self, objective, barred=None):
        """False if it is unbounded."""
        while improving := [
            (name, k)
            for k, name in enumerate(self.nonbasic)
            if self.table[objective, k] < 0 and name != barred
        ]:
            k, table = min(improving)[1], self.table
            blocks = [
                (Fraction(table[i, -1], table[i, k]), name, i)
                for i, name in enumerate(self.basic)
                if table[i, k] > 0
            ]
            if not blocks:
                return False
            self.pivot(min(blocks)[2], k)
        return True


def solve_exactly(p):
    """The status, and the objective if there is an optimum."""
    costs, constant, rows = standard_form(p)
    costs, multiple = whole(costs)
    # Variable 0 loosens every row, and the first phase drives it to zero.
    d = Dictionary([*([-1, *whole(row)[0]] for row in rows), [0, *costs, 0], [1] + [0] * (len(costs) + 1)])
    if rows and min(d.table[:-2, -1]) < 0:
        d.pivot(int(np.argmin(d.table[:-2, -1])), 0)
        d.minimize(-1)
        if d.table[-1, -1]:
            return "infeasible", None
        assert 0 not in d.basic  # it wins every tie, having the lowest name
    if not d.minimize(-2, barred=0):
        return "unbounded", None
    optimum = constant - Fraction(d.table[-2, -1], d.scale * multiple)
    return "optimal", float(-optimum if p.maximize else optimum) + p.offset
