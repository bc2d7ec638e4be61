from libc.stdint cimport uintptr_t
from libc.string cimport memcpy


cdef extern from "sparselp/linalg/cholmod/interface.h" nogil:
    # A `Library` is the table of pointers to CHOLMOD's functions.
    struct Library "cholmod::Library":
        pass

    bint has_known_layout "cholmod::has_known_layout"(Library) noexcept
    bint has_supernodal_module "cholmod::has_supernodal_module"(Library) except *


cdef inline Library as_library(list addresses) except *:
    """Turn the addresses from `library.find_functions` into a table of function pointers."""
    cdef uintptr_t[8] functions
    cdef Library library
    for k in range(8):
        functions[k] = addresses[k]
    memcpy(&library, functions, sizeof(Library))
    return library
