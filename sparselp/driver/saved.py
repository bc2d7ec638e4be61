"""What a checkpoint holds of a solve, and how that maps to the fields and arrays of its file.

Only x and the row duals keep their meaning in every release. The rest is read if it has the present `LAYOUT`.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sparselp.formats.checkpoint import Checkpoint
from sparselp.linalg.choice import Choice
from sparselp.logexp.method import Snapshot, SnapshotMisfit
from sparselp.result import BasisStatus
from sparselp.support.arrays import Floats
from sparselp.vertex.crossover import Halfway

# Raise this number when a field or an array changes its meaning, or when one that is needed is added.
LAYOUT = 1
SNAPSHOT_VECTORS = ("v", "y", "g", "s")


class Saved(NamedTuple):
    """The state of a solve. `x` and `y` are its best point on the user's LP, as a minimization."""

    x: Floats
    y: Floats
    options: str = ""
    """The options that decide which stages a solve goes through, and where it ends."""
    stage: str = ""
    path_work: float = 0.0
    folding: float = 1.0
    is_second_try: bool = False
    """Whether the solve has begun again from cold, after a checkpoint had led to no answer."""
    snapshot: Snapshot | None = None
    choice: Choice | None = None
    is_optimum: bool = False
    presolved: tuple[Floats, Floats] | None = None
    """The optimum's x and y before postsolve, if the crossover begins on the presolved LP."""
    halfway: Halfway | None = None
    direction: Floats | None = None
    """An improving ray, if one is known. All else then concerns the search for a feasible point."""


# These attributes of `Saved` are stored as JSON fields of these types.
PLAIN_FIELDS = {
    "options": str,
    "stage": str,
    "path_work": float,
    "folding": float,
    "is_second_try": bool,
    "is_optimum": bool,
}


class _Numbers(dict[str, float]):
    """A stored snapshot's numbers. If one that the method asks for is absent, the snapshot does not fit."""

    def __missing__(self, name: str) -> float:
        raise SnapshotMisfit


def to_checkpoint(saved: Saved, problem: str, sense: float) -> Checkpoint:
    fields: dict[str, Any] = {"layout": LAYOUT, **{name: getattr(saved, name) for name in PLAIN_FIELDS}}
    arrays: dict[str, Any] = {"x": saved.x, "row_duals": saved.y if sense > 0 else -saved.y}
    arrays["direction"] = saved.direction
    if saved.snapshot:
        fields["numbers"] = saved.snapshot.numbers
        arrays |= zip(SNAPSHOT_VECTORS, saved.snapshot.vectors, strict=True)
    if saved.choice:
        fields["dual"] = saved.choice.dual
        arrays |= {"dense": saved.choice.dense, "dissection": saved.choice.dissection}
    if saved.presolved:
        arrays |= zip(("presolved_x", "presolved_y"), saved.presolved, strict=True)
    if saved.halfway:
        arrays |= saved.halfway._asdict()
    return Checkpoint(problem, fields, {name: one for name, one in arrays.items() if one is not None})


def from_checkpoint(checkpoint: Checkpoint, sense: float) -> Saved:
    """All that this release understands of the checkpoint, which is at least its x and y."""
    point = Saved(checkpoint.arrays["x"], sense * checkpoint.arrays["row_duals"])
    with suppress(AttributeError, KeyError, OverflowError, TypeError, ValueError):
        if checkpoint.fields["layout"] == LAYOUT:
            return _with_state(point, checkpoint.fields, checkpoint.arrays)
    return point


def _with_state(saved: Saved, fields: dict[str, Any], arrays: dict[str, np.ndarray]) -> Saved:
    def floats(*names: str) -> list[Floats]:
        return [arrays[name].astype(float, copy=False) for name in names]

    saved = saved._replace(**{name: kind(fields[name]) for name, kind in PLAIN_FIELDS.items()})
    if not (saved.path_work >= 0 and 1 <= saved.folding < 2**31):
        raise ValueError
    if "numbers" in fields:
        numbers = _Numbers({name: float(value) for name, value in fields["numbers"].items()})
        saved = saved._replace(snapshot=Snapshot(floats(*SNAPSHOT_VECTORS), numbers))
    if "dual" in fields:
        saved = saved._replace(choice=Choice(bool(fields["dual"]), arrays["dense"], arrays.get("dissection")))
    if len(arrays.get("direction", ())) == len(saved.x) > 0:
        saved = saved._replace(direction=floats("direction")[0])
    if "presolved_x" in arrays:
        x, y = floats("presolved_x", "presolved_y")
        saved = saved._replace(presolved=(x, y))
    if "status" in arrays:
        status, vectors = arrays["status"], floats("values", "multipliers") if "values" in arrays else []
        is_valid = ((status >= min(BasisStatus)) & (status <= max(BasisStatus))).all()
        if not is_valid or any(len(one) != len(saved.x) + len(saved.y) for one in (status, *vectors)):
            raise ValueError
        saved = saved._replace(halfway=Halfway(status.astype(np.int8), *vectors))
    return saved
