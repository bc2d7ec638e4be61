"""Setting up. `install-system-packages.sh` runs on a PATH of stand-ins for the system's commands."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from platforms import IS_WINDOWS

import sparselp

SCRIPT = Path(__file__).parent.parent / "install-system-packages.sh"
USER_WITH_COMPILER = {"id": "echo 1000", "g++": "", "apt-get": "echo noise", "dpkg-query": "exit 1"}


def set_up(folder, commands):
    if IS_WINDOWS:
        pytest.skip("Windows has no sh")
    (folder / "Python.h").touch()
    for name, body in (
        commands | {"python3": f'case "$2" in *sysconfig*|*base_prefix*) echo {folder};; esac'}
    ).items():
        (folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / name).chmod(0o755)
    for name in ("grep", "env"):
        (folder / name).symlink_to(shutil.which(name))
    return subprocess.run(["/bin/sh", SCRIPT], env={"PATH": folder}, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("commands", "extra"),
    [
        ({}, "cholmod-wheel"),
        ({"sudo": "exit 1"}, "cholmod-wheel"),
        ({"id": "echo 0", "apt-get": "exit 100"}, "cholmod-wheel"),
        ({"sudo": 'exec env "$@"', "true": ""}, "cholmod"),
        ({"dpkg-query": "echo install ok installed"}, "cholmod"),
    ],
    ids=["no sudo", "sudo refuses", "apt fails", "sudo works", "all there"],
)
def test_the_wheel_is_taken_only_where_packages_cannot_be_installed(tmp_path, commands, extra):
    done = set_up(tmp_path, USER_WITH_COMPILER | commands)
    assert (done.returncode, done.stdout) == (0, f"{extra}\n")


def test_condas_python_does_not_build_scikit_sparse(tmp_path):
    (tmp_path / "conda-meta").mkdir()
    done = set_up(tmp_path, USER_WITH_COMPILER | {"dpkg-query": "echo install ok installed"})
    assert (done.returncode, done.stdout) == (0, "cholmod-wheel\n")


def test_a_missing_compiler_is_named(tmp_path):
    done = set_up(tmp_path, {name: body for name, body in USER_WITH_COMPILER.items() if name != "g++"})
    assert (done.returncode, done.stdout) == (1, "") and "lacks a C++ compiler" in done.stderr


def test_an_unbuilt_source_folder_says_what_it_is(tmp_path):
    shutil.copytree(
        sparselp.__path__[0], tmp_path / "sparselp", ignore=shutil.ignore_patterns("*.so", "*.pyd")
    )
    # An editable install's finder would supply the missing modules.
    finders = "[finder for finder in sys.meta_path if 'editable' not in repr(finder)]"
    code = f"import sys; sys.meta_path[:] = {finders}; import sparselp"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert "is not built" in done.stderr.splitlines()[-1]
