"""Find CHOLMOD's C functions in the copy that a Python package has loaded.

The packages hold the GIL, use 32-bit indices or hide the factor's arrays. Calling CHOLMOD directly avoids all
three.
"""

import ctypes
from types import ModuleType

from sparselp.linalg.cholmod.task_tree import is_usable, makes_supernodes

# The order of these names must match the fields of `Library` in `interface.h`.
FUNCTIONS = ("start", "finish", "analyze", "factorize", "free_factor", "change_factor", "free_work")
# These major versions of CHOLMOD have the structures that `interface.h` declares.
KNOWN_VERSIONS = (3, 4, 5)


def find_functions(extension: ModuleType) -> list[int] | None:
    """The addresses of the functions in `interface.h`'s `Library`.

    Returns None if the package hides them, or if its CHOLMOD has an unknown version or layout.
    """
    try:
        library = ctypes.CDLL(extension.__file__)
        functions = [getattr(library, f"cholmod_l_{name}") for name in FUNCTIONS]
        library.cholmod_l_version(version := (ctypes.c_int * 3)())
    except (OSError, AttributeError):
        return None
    functions.append(getattr(library, "omp_set_max_active_levels", None))
    addresses = [ctypes.cast(function, ctypes.c_void_p).value or 0 for function in functions]
    return addresses if version[0] in KNOWN_VERSIONS and is_usable(addresses) else None


def has_supernodal_module(functions: list[int] | None) -> bool:
    """Whether a supernodal factor may be asked for. Without the C functions, the package copes."""
    return functions is None or makes_supernodes(functions)
