from sparselp.support.arrays import Floats, Ints

def group_columns(
    indptr: Ints, indices: Ints, order: Ints, parents: Ints, counts: Floats, /
) -> tuple[Ints, tuple[Ints, Ints]]: ...
