from collections.abc import Callable
from contextlib import AbstractContextManager
from types import ModuleType
from typing import Any

def stand_in_addresses(
    package: ModuleType, swap_options: Callable[[Any, dict[str, Any]], AbstractContextManager[None]]
) -> list[int]: ...
