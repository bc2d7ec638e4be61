"""What sparselp assumes of CHOLMOD's C interface."""

import ctypes
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from netlib_runs.power_system import capacity_expansion
from sparselp import solve
from sparselp.linalg import backend
from sparselp.linalg.cholmod import library

HEADER = Path(__file__).parents[2] / "sparselp/linalg/cholmod/interface.h"
FIELDS = {
    ("Common", "cholmod_common"): "supernodal quick_return_if_not_posdef print nmethods method[0].ordering "
    "method[1].ordering postorder supernodal_switch nrelax",
    ("Sparse", "cholmod_sparse"): "nrow ncol nzmax p i nz x z stype itype xtype dtype sorted packed",
    (
        "Factor",
        "cholmod_factor",
    ): "n minor Perm ColCount p i x nz nsuper super pi px s ordering is_ll is_super xsize itype xtype",
}


def test_the_declared_structures_are_cholmods(tmp_path):
    prefixes = (sys.prefix, "/usr", "/usr/local", "/opt/homebrew")
    found = [path for prefix in prefixes for path in Path(prefix).glob("include/suitesparse/cholmod.h")]
    if not (found and HEADER.exists() and shutil.which("c++")):
        pytest.skip("this needs cholmod.h, the source and a compiler")
    checks = ["sizeof(cholmod::Common) >= sizeof(cholmod_common)", "cholmod::LONG == CHOLMOD_LONG"]
    checks += [
        f"cholmod::{name} == CHOLMOD_{name}"
        for name in ("NATURAL", "AMD", "SIMPLICIAL", "SUPERNODAL", "PATTERN", "REAL", "DOUBLE")
    ]
    for (ours, theirs), names in FIELDS.items():
        checks += [
            f"offsetof(cholmod::{ours}, {name}) == offsetof({theirs}, {name})" for name in names.split()
        ]
    lines = [f'#include "{HEADER}"', f'#include "{found[0]}"', *(f"static_assert({one});" for one in checks)]
    (source := tmp_path / "check.cpp").write_text("\n".join(lines))
    done = subprocess.run(["c++", "-std=c++17", "-fsyntax-only", source], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_cholmod_without_supernodes_is_used_simplicially(each_back_end, intercepting, monkeypatch):
    def as_built_without_the_module(matrix, common):
        ctypes.c_int.from_address(common + 48).value = 0  # This is the field `supernodal`.

    binding = backend.load_cholmod()
    if not (binding and binding.functions):
        pytest.skip("this back end hides its C functions")
    assert library.has_supernodal_module(binding.functions)
    usual = solve(problem := capacity_expansion(12, 300))
    intercepting(binding, as_built_without_the_module)
    has_supernodes = library.has_supernodal_module(binding.functions)
    monkeypatch.setattr(binding, "has_supernodes", has_supernodes)
    result = solve(problem)
    assert (
        not has_supernodes
        and result.status == "optimal"
        and result.objective == pytest.approx(usual.objective)
    )
