import pytest

from sparselp.adapters import options
from sparselp.adapters.options import translate_options
from sparselp.options import OPTION_NAMES


@pytest.fixture(autouse=True)
def nothing_warned_yet(monkeypatch):
    monkeypatch.setattr(options, "_already_warned", set())


@pytest.mark.parametrize(
    ("given", "expected", "ignored"),
    [
        (
            {"TimeLimit": 60, "Threads": 0, "Crossover": 0, "Method": 2, "Presolve": 2, "BarIterLimit": "9"},
            {"time_limit": 60, "vertex": False, "presolve": True, "max_iterations": 9},
            ["Method"],
        ),
        (
            {"solver": "ipm", "run_crossover": "choose", "presolve": "off", "random_seed": 1, "threads": 4},
            {"vertex": "auto", "presolve": False, "threads": 4},
            ["solver", "random_seed"],
        ),
        (
            {"lpmethod": 4, "solutiontype": 2, "barrier.convergetol": 1e-5},
            {"vertex": False, "tol": 1e-5},
            ["lpmethod"],
        ),
        ({"ipm_optimality_tolerance": 1e-4, "primal_feasibility_tolerance": 1e-5}, {"tol": 1e-5}, []),
        ({"primal_feasibility_tolerance": 0, "BarConvTol": 1, "Method": 2.0}, {}, ["Method"]),
        ({"crossover": 0, "solutiontype": None}, {"vertex": False}, []),
        ({"FeasibilityTol": 1e-4}, {"tol": 1e-8, "primal_tolerance": 1e-4}, []),
        ({"FeasibilityTol": 1e-4, "tol": 1e-9}, {"tol": 1e-9}, []),
        ({"tm_lim": 2500}, {"time_limit": 2.5}, []),
        ({"tmlim": 2500}, {"time_limit": 2500}, []),
        ({"maxtime": -30}, {"time_limit": 30}, []),
        ({"sec": -1, "time_limit_secs": 0, "maxtime": 0, "TimeLimit": -1, "max_iter": -1}, {}, []),
        ({"sec": 0}, {"time_limit": 0}, []),
        ({"Method": 1, "Crossover": 0}, {}, ["Method"]),
        ({"solver": "simplex", "run_crossover": "off"}, {}, ["solver"]),
        ({"lpmethod": 2, "solutiontype": 2}, {}, ["lpmethod"]),
        (
            {"Threads": 8, "LpMethod": 2, "Crossover": 0, "RelGap": 1e-6, "Dualize": 0},
            {"threads": 8, "vertex": False},
            ["LpMethod", "RelGap", "Dualize"],
        ),
        ({"LpMethod": 6, "GPUMode": 1, "PDLPTol": 1e-5}, {"tol": 1e-5}, ["LpMethod", "GPUMode"]),
        (
            {"lpflags": 4, "crossover": 0, "bargaptarget": 1e-5, "baralg": 2, "barhggpu": 1},
            {"vertex": False, "tol": 1e-5},
            ["lpflags", "baralg", "barhggpu"],
        ),
        (
            {"use_warm_start": 0, "presolve_rule_off": 1, "StartNumber": 1, "network.pricing": 1},
            {},
            ["use_warm_start", "presolve_rule_off", "StartNumber", "network.pricing"],
        ),
        ({"FeasibilityTol": 1e-9}, {"tol": 1e-9}, []),
        ({"tol": 1e-6, "BarConvTol": 1e-9, "method": "newton"}, {"tol": 1e-6, "method": "newton"}, []),
        (
            {"Crossover": -1, "ScaleFlag": 0, "nomip": None},
            {"vertex": "auto", "scale": False, "relax_integrality": True},
            [],
        ),
        (
            {"OutputFlag": 0, "LogToConsole": 1, "LogFile": "a"},
            {"log_to_console": False, "log_file": "a"},
            [],
        ),
    ],
)
def test_other_solvers_options_are_translated_or_warned_of_once(given, expected, ignored):
    warned = []
    for _ in range(2):
        assert translate_options(given, warned.append) == expected
    assert [message.split("'")[1] for message in warned] == ignored


# Other solvers have so many options that begin with "log" that all such names are taken for theirs.
@pytest.mark.parametrize("name", [name for name in OPTION_NAMES if name != "log_file"])
def test_no_misspelling_of_our_own_options_passes(name):
    slips = {name[:k] + name[k + 1 :] for k in range(len(name)) if name[k] != "_"} | {name + "z", name + "s"}
    for slip in slips:
        with pytest.raises(ValueError, match=f"unknown option '{slip}'; did you mean '{name}'"):
            translate_options({slip: 1}, print)


def test_every_option_of_highs_is_known():
    highs = pytest.importorskip("highspy").Highs().getOptions()
    given = {name: getattr(highs, name) for name in dir(highs) if not name.startswith("_")}
    assert translate_options(given, [].append)["tol"] == 1e-8


def test_a_bad_value_names_the_option_as_it_was_given():
    with pytest.raises(ValueError, match="'TimeLimit' cannot be 'soon'"):
        translate_options({"TimeLimit": "soon"}, print)
