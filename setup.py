"""The parts of the build that pyproject.toml cannot express: Cython, and the start-up hook."""

import os
import shutil
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_py import build_py

HOOK = "_sparselp_hook"
# From Python 3.18 on, only a .start file can run the hook (PEP 829). Python 3.15 to 3.17 accept either kind
# of file, but reading a .start file makes them import pkgutil and re, which delays every start by several ms.
HAS_START_FILE = not (3, 15) <= sys.version_info < (3, 18)
WINDOWS_FLAGS = ["/std:c++17", "/fp:precise"]
# Compensated sums need each product rounded as written, not fused with the next addition.
FLAGS = [
    "-std=c++17",
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-ffp-contract=off",
    "-fno-trapping-math",
    "-fno-wrapv",  # Python's own flags let signed sums wrap, which slows every loop on 32-bit indices
    "-fopenmp-simd",
    "-pthread",
]
# `make sanitize` and `make sanitize-threads` name their sanitizers here. The library's assertions check every
# index into a vector.
SANITIZE = os.environ.get("SPARSELP_SANITIZE")
SANITIZERS = [f"-fsanitize={SANITIZE}", "-fno-sanitize-recover=all"] if SANITIZE else []
if SANITIZE:
    FLAGS += ["-O1", "-g1", "-fno-omit-frame-pointer", "-D_GLIBCXX_ASSERTIONS", "-D_GLIBCXX_SANITIZE_VECTOR"]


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


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        language="c++",
        include_dirs=[numpy.get_include(), "."],
        extra_link_args=[] if sys.platform == "win32" else ["-pthread", *SANITIZERS],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
        extra_compile_args=WINDOWS_FLAGS if sys.platform == "win32" else FLAGS + SANITIZERS,
    )


setup(
    cmdclass={"build_py": BuildWithHook},
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("sparselp").rglob("*.pyx"))],
        build_dir="build/cython",
        compiler_directives={"language_level": 3, "cdivision": True, "auto_pickle": False},
    ),
)
