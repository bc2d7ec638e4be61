"""Warm starts from an earlier solve or from suffixes, matched by component so that the model may change."""

import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

import sparselp
from pyomo_plugin.components import import_suffixes
from pyomo_plugin.translation import Translation

LOWER, BASIC = sparselp.BasisStatus.LOWER, sparselp.BasisStatus.BASIC
UNKNOWN = -1


class _Remembered:
    """A value for each component, without keeping its model alive."""

    def __init__(self, components: Sequence[Any] = (), values: Any = ()) -> None:
        self._references, self._values = list(map(weakref.ref, components)), values

    def of(self, components: Sequence[Any], suffix: Any, default: float) -> list[Any]:
        """The suffix's values come first."""
        known = {
            id(reference()): value for reference, value in zip(self._references, self._values, strict=True)
        }
        values = [known.get(id(component), default) for component in components]
        return [suffix.get(*pair) for pair in zip(components, values, strict=True)] if suffix else values


class LastSolve:
    def __init__(self) -> None:
        self._duals = self._statuses = _Remembered()

    def remember(self, translation: Translation, result: sparselp.Result) -> None:
        self._duals = _Remembered(translation.constraints, result.row_duals)
        if result.basis is not None:
            codes = np.concatenate((result.basis.columns, result.basis.rows))
            self._statuses = _Remembered(translation.variables + translation.constraints, codes)

    def start(self, model: Any, translation: Translation, wants_vertex: bool) -> Any:
        suffixes, values = import_suffixes(model), [variable.value for variable in translation.variables]
        if wants_vertex and (basis := self._basis(translation, suffixes.get("basis"))):
            return basis
        if all(value is None for value in values):
            return None
        duals = self._duals.of(translation.constraints, suffixes.get("dual"), 0.0)
        return [value or 0.0 for value in values], duals

    def _basis(self, translation: Translation, suffix: Any) -> sparselp.Basis | None:
        """A new row is basic and a new column at its bound, which keeps the old values and prices."""
        codes = np.array(
            self._statuses.of(translation.variables + translation.constraints, suffix, UNKNOWN), np.int8
        )
        columns, rows = np.split(codes, [len(translation.variables)])
        if not (columns == BASIC).any() and (rows == UNKNOWN).all():  # another model
            return None
        columns[columns == UNKNOWN], rows[rows == UNKNOWN] = LOWER, BASIC
        return sparselp.Basis(columns, rows)
