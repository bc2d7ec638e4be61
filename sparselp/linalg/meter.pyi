from collections.abc import Callable

class Meter:
    work: float
    def __init__(self, on_poll: Callable[[float], None] | None = None) -> None: ...
