import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
EXPECTED = {
    "pyomo_duals.py": ["profit: 36.00", "another hour of glass is worth 1.50"],
    "scipy_linprog.py": ["Optimal.", "cost: 6.2914"],
    "explain_infeasible.py": ["row machine_hours <= 180", "move the lower bound of orders from 100 to 90"],
    "scenarios.py": ["demand x1.02: optimal", "batch x1.20: infeasible"],
    "two_paths.py": ["log-barrier: from", "to [2.8 2.6]"],
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_example(script, tmp_path):
    done = subprocess.run(
        [sys.executable, script, "picture.png"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    for line in EXPECTED[script.name]:
        assert line in done.stdout
