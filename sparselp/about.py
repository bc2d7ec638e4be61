"""`info`: the versions and libraries in use."""

import platform

import numpy as np
import scipy

from sparselp.linalg.backend import select_backend
from sparselp.linalg.blas import describe_blas
from sparselp.support.version import __version__


def info() -> dict[str, str]:
    """The versions of sparselp and what it runs on, its factorization back end, and the BLAS."""
    cholmod, faults = select_backend()
    return {
        "sparselp": __version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "SciPy": scipy.__version__,
        "back end": "CHOLMOD" if cholmod else "SuperLU",
        **({"CHOLMOD from": cholmod.name} if cholmod else {}),
        **({"passed over": "; ".join(faults)} if faults else {}),
        "BLAS": describe_blas(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
