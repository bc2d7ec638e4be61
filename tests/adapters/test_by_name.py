"""The start-up hook, in fresh interpreters that import nothing of sparselp's."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

HOOK = "sparselp.adapters.startup_hook"
# Each program defines answer(name), which returns the objective and the duals.
PROGRAMS = {
    "cvxpy": """
import cvxpy as cp
def answer(name):
    x = cp.Variable(2, nonneg=True)
    rows = [x[0] <= 4, 2 * x[1] <= 12, 3 * x[0] + 2 * x[1] <= 18]
    value = cp.Problem(cp.Maximize(3 * x[0] + 5 * x[1]), rows).solve(solver=name.upper())
    return [value, *(float(row.dual_value) for row in rows)]
""",
    "pulp": """
import pulp
def answer(name):
    model = pulp.LpProblem("mix")
    x, y = model.add_variable("x", 0), model.add_variable("y", 0)
    for line in (-3 * x - 5 * y, x <= 4, 2 * y <= 12, 3 * x + 2 * y <= 18):
        model += line
    (listed,) = [one for one in pulp.listSolvers() if one.lower() == name]
    model.solve(pulp.getSolver(listed, msg=False))
    return [model.objective.value(), *(row.pi for row in model.constraints())]
""",
    "linopy": """
import linopy
def answer(name):
    model = linopy.Model()
    x, y = model.add_variables(0, name="x"), model.add_variables(0, name="y")
    rows = [model.add_constraints(row) for row in (1 * x <= 4, 2 * y <= 12, 3 * x + 2 * y <= 18)]
    model.add_objective(3 * x + 5 * y, sense="max")
    model.solve(solver_name=name)
    return [model.objective.value, *(row.dual.item() for row in rows)]
""",
    "pypsa": """
import pypsa
def answer(name):
    network = pypsa.Network()
    network.set_snapshots([0, 1])
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=[50, 150])
    network.add("Generator", ["coal", "gas"], bus="town", p_nom=100, marginal_cost=[20, 70])
    network.optimize(solver_name=name)
    return [network.objective, *network.buses_t.marginal_price["town"]]
""",
}
IN_A_WORKER = """
if __name__ == "__main__":
    import json, multiprocessing
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(json.dumps(pool.map(answer, ["logexp", "highs"])))
"""


def run(folder, code, needs="sparselp", **environment):
    if not find_spec(needs):
        pytest.skip(f"{needs} is not installed")
    (folder / "program.py").write_text(code)
    command = [sys.executable, "program.py"]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("library", PROGRAMS)
def test_the_name_gives_highss_answer_in_a_spawned_worker(library, tmp_path):
    ours, highs = json.loads(run(tmp_path, PROGRAMS[library] + IN_A_WORKER, library).stdout.splitlines()[-1])
    assert ours == pytest.approx(highs) and any(ours[1:])


DEFAULTS = {
    "cvxpy": "from cvxpy.reductions.solvers import defines as d; print(d.INSTALLED_SOLVERS, d.MI_SOLVERS)",
    "pulp": "print(type(pulp.LpSolverDefault))",
    "linopy": "print(linopy.available_solvers)",
}
IS_KNOWN = {
    "cvxpy": "'LOGEXP' in cvxpy.installed_solvers()",
    "pulp": "'LOGEXP' in pulp.listSolvers()",
    "linopy": "'sparselp' in linopy.Model.solve.__code__.co_filename",
}


@pytest.mark.parametrize("library", DEFAULTS)
def test_the_hook_adds_only_the_name_and_the_switch_stops_it(library, tmp_path):
    # Importing the adapter first makes the hook meet an adapter that is only partly imported.
    code = f"import sys, sparselp.adapters.{library}, {library}\n{DEFAULTS[library]}\n"
    code += f"print({IS_KNOWN[library]}, 'sparselp.solving' in sys.modules)"
    on, off = (run(tmp_path, code, library, SPARSELP_NO_HOOK=switch).stdout.splitlines() for switch in "01")
    assert on[0] == off[0] and (on[1], off[1]) == ("True False", "False False")


def test_the_switch_also_covers_pyomo(tmp_path):
    code = "import pyomo.environ as pyo; print('logexp' in pyo.SolverFactory)"
    assert run(tmp_path, code, SPARSELP_NO_HOOK="1").stdout == "False\n"


@pytest.mark.parametrize("library", DEFAULTS)
def test_a_library_that_has_changed_beyond_recognition_still_imports(library, tmp_path):
    (tmp_path / f"{library}.py").write_text("ANSWER = 42")
    done = run(tmp_path, f"import {library}; print({library}.ANSWER)")
    assert (done.stdout, done.stderr) == ("42\n", "")


def test_the_adapter_remains_if_the_list_of_solvers_has_moved(tmp_path):
    code = "import os, pulp; pulp.apis._all_solvers = pulp.apis.addSolver = None\n"
    code += (
        "del os.environ['SPARSELP_NO_HOOK']; from sparselp.adapters.pulp import LogExp; print(LogExp.name)"
    )
    assert run(tmp_path, code, "pulp", SPARSELP_NO_HOOK="1").stdout == "LOGEXP\n"


def test_the_hook_imports_nothing(tmp_path):
    code = "import sys; print(sorted(set(sys.modules) - {'__main__'}))"
    hook = find_spec(HOOK).origin
    with_hook = f"import site; scope = {{}}; exec(open({hook!r}).read(), scope); scope['install'](); {code}"
    before, after = (
        subprocess.run([sys.executable, "-S", "-c", one], capture_output=True, text=True, check=True).stdout
        for one in (f"import site; open({hook!r}).read(); {code}", with_hook)
    )
    assert before == after


def test_an_old_pyomo_is_told_what_is_needed(tmp_path):
    code = "import pyomo.version; pyomo.version.version_info = (6, 6, 2); import pyomo.environ"
    done = run(tmp_path, code)
    assert "needs Pyomo 6.7 or newer" in done.stdout + done.stderr


@pytest.mark.parametrize("library", ["pyomo.environ", *DEFAULTS])
def test_importing_a_library_loads_only_the_name(library, tmp_path):
    code = f"import sys, {library}; print(*sys.modules)"
    on, off = (run(tmp_path, code, library, SPARSELP_NO_HOOK=switch).stdout.split() for switch in "01")
    assert 0 < len(extra := set(on) - set(off)) <= 5, extra
