#!/bin/sh
# Install what the build needs, if it is missing: a C++ compiler, Python's headers, SuiteSparse and OpenBLAS.
set -eu
python=${1:-python3}

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "sparselp needs Python 3.11 or newer. Name one with: make PYTHON=python3.12 ..." >&2
    exit 1
fi

if command -v apt-get >/dev/null 2>&1; then
    wanted="g++ libsuitesparse-dev libopenblas-dev"
    "$python" -c 'import ensurepip' 2>/dev/null || wanted="$wanted python3-venv"
    [ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
        wanted="$wanted python3-dev"
    missing=""
    for package in $wanted; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    [ -n "$missing" ] || exit 0
    sudo=""
    if [ "$(id -u)" -ne 0 ]; then
        if ! command -v sudo >/dev/null 2>&1; then
            echo "Ask an administrator to run this, then try again: apt-get install$missing" >&2
            exit 1
        fi
        sudo=sudo
    fi
    echo "Installing system packages with ${sudo:+sudo }apt-get:$missing"
    $sudo apt-get update -qq || echo "Some package lists could not be updated; trying with those at hand."
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing
elif [ "$(uname)" = Darwin ] && command -v brew >/dev/null 2>&1; then
    if ! brew list suite-sparse openblas >/dev/null 2>&1; then
        echo "Installing system packages with Homebrew: suite-sparse openblas"
        brew install suite-sparse openblas
    fi
else
    for folder in "${SUITESPARSE_INCLUDE_DIR:-}" /usr/include/suitesparse /usr/include /usr/local/include/suitesparse; do
        [ -f "$folder/cholmod.h" ] && exit 0
    done
    echo "cholmod.h was not found, and neither apt-get nor Homebrew is here. Install a C++ compiler and the" >&2
    echo "development packages of SuiteSparse and OpenBLAS (Fedora: gcc-c++ suitesparse-devel openblas-devel)," >&2
    echo "or set SUITESPARSE_INCLUDE_DIR and SUITESPARSE_LIBRARY_DIR. Then try again." >&2
    exit 1
fi
