"""The parts of the build that pyproject.toml cannot express: Cython, the compilers, and the start-up hook."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.errors import CompileError

HOOK = "_sparselp_hook"
# From Python 3.18 on, only a .start file can run the hook (PEP 829). Python 3.15 to 3.17 accept either kind
# of file, but reading a .start file makes them import pkgutil and re, which delays every start by several ms.
HAS_START_FILE = not (3, 15) <= sys.version_info < (3, 18)
MSVC_FLAGS = ["/std:c++17", "/fp:precise", "/utf-8"]
# Compensated sums need each product rounded as written, not fused with the next addition.
FLAGS = [
    "-std=c++17",
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-ffp-contract=off",
    "-fno-trapping-math",
    "-fno-wrapv",  # Python's own flags let signed sums wrap, which slows every loop on 32-bit indices
    "-fsigned-char",  # On ARM Linux, char would be unsigned
    "-fopenmp-simd",
]
# `make sanitize` and `make sanitize-threads` name their sanitizers here. The library's assertions check every
# index into a vector.
SANITIZE = os.environ.get("SPARSELP_SANITIZE")
# These flags go to both the compiler and the linker.
SHARED_FLAGS = ["-pthread"]
if SANITIZE:
    SHARED_FLAGS += [f"-fsanitize={SANITIZE}", "-fno-sanitize-recover=all"]
    FLAGS += ["-O1", "-g1", "-fno-omit-frame-pointer", "-D_GLIBCXX_ASSERTIONS", "-D_GLIBCXX_SANITIZE_VECTOR"]
# Zig's C++ compiler is Clang, and comes from PyPI. Unlike MSVC, it can compile a function for several
# instruction sets, and it also runs on other systems. `.ci/windows` names the Python to compile for.
WINDOWS_PYTHON = os.environ.get("SPARSELP_WINDOWS_PYTHON")
IS_BY_ZIG = bool(WINDOWS_PYTHON) or (
    sys.platform == "win32"
    and sysconfig.get_platform() == "win-amd64"
    and not (os.environ.get("SPARSELP_MSVC") or sysconfig.get_config_var("Py_GIL_DISABLED"))
    and find_spec("ziglang") is not None
)


class BuildWithHook(build_py):
    """Put the hook and the files that run it at the top of site-packages."""

    def run(self) -> None:
        super().run()
        # An editable wheel is packed from the install command's folder, not from build_lib.
        editable = self.editable_mode
        target = Path(self.get_finalized_command("install").install_lib if editable else self.build_lib)
        target.mkdir(parents=True, exist_ok=True)
        shutil.copyfile("sparselp/adapters/startup_hook.py", target / f"{HOOK}.py")
        (target / "sparselp.pth").write_text(f"import {HOOK}; {HOOK}.install()\n")
        if HAS_START_FILE:
            (target / "sparselp.start").write_text(f"{HOOK}:install\n")


class BuildWithAnyCompiler(build_ext):
    """Give each compiler its own flags, or call Zig, which setuptools does not know."""

    def build_extension(self, ext: Extension) -> None:
        if IS_BY_ZIG:
            self.build_by_zig(ext)
            return
        if self.compiler.compiler_type == "msvc":
            ext.extra_compile_args = MSVC_FLAGS
        else:
            ext.extra_compile_args, ext.extra_link_args = FLAGS + SHARED_FLAGS, SHARED_FLAGS
        super().build_extension(ext)

    def build_by_zig(self, ext: Extension) -> None:
        home, target = Path(WINDOWS_PYTHON or sys.base_prefix), Path(self.get_ext_fullpath(ext.name))
        inputs = [Path(name) for name in ext.sources + ext.depends]
        if target.exists() and all(one.stat().st_mtime < target.stat().st_mtime for one in inputs):
            return
        (scratch := Path(self.build_temp, ext.name)).mkdir(parents=True, exist_ok=True)
        command = [
            sys.executable,
            "-m",
            "ziglang",
            "c++",
            "-target",
            "x86_64-windows-gnu",
            "-shared",
            "-s",
            "-w",
        ]
        command += [
            *FLAGS,
            *shlex.split(os.environ.get("CPPFLAGS", ""), posix=os.name == "posix"),
            "-DMS_WIN64",
            "-DNDEBUG",
        ]
        command += [f"-D{name}={value}" for name, value in ext.define_macros]
        command += [f"-I{folder}" for folder in (home / "include", *ext.include_dirs)]
        library = home / "libs" / f"python{sysconfig.get_config_var('py_version_nodot')}.lib"
        # The linker leaves other files beside its output, which must stay out of the wheel.
        if subprocess.run([*command, *ext.sources, library, "-o", scratch / target.name]).returncode:
            raise CompileError(f"Zig could not compile {ext.name}. To use MSVC instead, set SPARSELP_MSVC=1.")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(scratch / target.name, target)


def headers_of(source: Path) -> set[str]:
    """The project's headers that a C++ file includes, directly or not. Cython finds only the direct ones."""
    names = re.findall(r'^#include "(sparselp/.*)"', source.read_text(encoding="utf-8"), re.MULTILINE)
    return set(names).union(*(headers_of(Path(name)) for name in names))


def extensions() -> list[Extension]:
    import numpy
    from Cython.Build import cythonize

    modules = [
        Extension(
            ".".join(source.with_suffix("").parts),
            [source.as_posix()],
            language="c++",
            include_dirs=[numpy.get_include(), "."],
            define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        )
        for source in sorted(Path("sparselp").rglob("*.pyx"))
    ]
    # Without `binding`, functions are built-ins, which spares each module a fifth of its compilation.
    directives = {"language_level": 3, "cdivision": True, "auto_pickle": False, "binding": False}
    processes = os.cpu_count() if sys.platform == "linux" else 0
    modules = cythonize(modules, build_dir="build/cython", compiler_directives=directives, nthreads=processes)
    for module in modules:
        module.depends = sorted(headers_of(Path(module.sources[0])))
    # The largest go first, so that no core is left idle while another finishes one of them.
    return sorted(modules, key=lambda module: -Path(module.sources[0]).stat().st_size)


if __name__ == "__main__":
    setup(
        cmdclass={"build_py": BuildWithHook, "build_ext": BuildWithAnyCompiler},
        options={"build_ext": {"parallel": os.cpu_count()}},
        # The Makefile compiles in place by itself, since pip would start afresh each time.
        ext_modules=[] if os.environ.get("SPARSELP_SKIP_COMPILING") else extensions(),
    )
