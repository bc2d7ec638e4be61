import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
EXPECTED = {
    "pyomo_duals.py": ["profit: 36.00", "another hour of glass is worth 1.50"],
    "benders_cuts.py": ["base 90, peak 60, cost 9000"],
    "column_generation.py": ["at least 208.00 rolls"],
    "cvxpy_fit.py": ["optimal", "slope 2.00, intercept 1.00"],
    "pulp_duals.py": ["profit: 36.00", "another hour of glass is worth 1.50"],
    "pypsa_network.py": ["optimal", "cost: 590623"],
    "scipy_linprog.py": ["Optimal.", "cost: 6.2914"],
    "explain_infeasible.py": ["row machine_hours <= 180", "move the lower bound of orders from 100 to 90"],
    "scenarios.py": ["demand x1.02: optimal", "batch x1.20: infeasible"],
    "market_prices.py": ["it can move in row demand", "less saves 35, and one more costs 80"],
    "one_page.py": ["objective 400.000000"],
    "two_paths.py": ["log-barrier: from", "to [2.8 2.6]"],
}


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_example(script, tmp_path):
    library = script.name.split("_")[0]
    if library in ("cvxpy", "pulp", "pypsa") and not find_spec(library):
        pytest.skip(f"{library} is not installed")
    arguments = ["picture.png"] * (script.name == "two_paths.py")
    done = subprocess.run([sys.executable, script, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    for line in EXPECTED[script.name]:
        assert line in done.stdout
