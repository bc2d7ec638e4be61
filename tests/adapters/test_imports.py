import subprocess
import sys

import pytest

LIBRARIES = ("cvxpy", "pulp", "linopy")


def test_sparselp_imports_no_modelling_library():
    code = "import sparselp, sys; sparselp.linprog([1]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert "sparselp.adapters" in loaded and not set(LIBRARIES) & set(loaded)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_missing_library_names_its_extra(library):
    code = f"import sys; sys.modules['{library}'] = None; import sparselp.adapters.{library}"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f'pip install -e ".[{library}]"' in done.stderr
