from sparselp.support.arrays import Floats, Ints

class Cut:
    ranges: list[tuple[int, int]]
    is_chain: bool
    work: float
    critical_path: float
    top_flops: float

def cut_tree(
    listed: tuple[Ints, Ints], own: int, entries: float, columns: tuple[Floats, Ints] | None = None
) -> Cut: ...
def with_interfaces_listed(listed: tuple[Ints, Ints], cut: Cut, own: int) -> tuple[Ints, Ints]: ...
def cut_chain(
    listed: tuple[Ints, Ints], own: int, entries: float, columns: tuple[Floats, Ints]
) -> Cut | None: ...
