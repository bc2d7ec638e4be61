# What the scripts for other platforms share. `source foreign.sh NAME` works in build/NAME, which is kept, so
# that a second run compiles only what has changed.
project=$(realpath "$(dirname "$0")/..")
work=$project/build/$1
tools=$work/tools/bin
shared=$(realpath -m "${SPARSELP_SHARED:-$project/../shared}")
export PIP_COMPILE=false
unset PYTHONDONTWRITEBYTECODE PYTHONPATH SPARSELP_DATA

if [ ! -e "$tools/wheel" ]; then
    "${PYTHON:-python3}" -m venv "$work/tools"
    "$tools/pip" install -q 'setuptools>=77' 'Cython>=3.1' 'numpy>=2.0' wheel
fi
version=$("$tools/python" -c 'import sysconfig; print(sysconfig.get_python_version())')
extras=cvxpy,pulp,linopy,test
# These are the libraries of a plain install without pymetis, and those of the extras above.
libraries=(numpy scipy pyomo cvxopt filelock psutil rich threadpoolctl)
libraries+=(cvxpy 'pulp<5' linopy 'dask[distributed]' gmpy2 matplotlib highspy pandas parameterized pytest pytest-xdist)

# The build runs on a copy, and the tests run where the unbuilt source cannot hide the installed package.
rm -rf "$work/run" "$work/dist"
mkdir -p "$work/source" "$work/run"
find "$work/source" -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
(cd "$project" && git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T -) | tar -x -C "$work/source"
cp -r "$work"/source/{tests,examples,docs,README.md,CITATION.cff,pyproject.toml,install-system-packages.sh} "$work/run"

install_packages() {
    local sudo=""
    [ "$(id -u)" -eq 0 ] || sudo=sudo
    if [ "$(dpkg-query -W -f '${Status}\n' "$@" 2>/dev/null | grep -c 'ok installed')" -lt $# ]; then
        echo "Installing with apt-get: $*"
        $sudo apt-get update -qq
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
    fi
}

# Builds $work/dist/*.whl for the platform $1, whose compiled modules end in $2.
build_wheel() {
    echo "Building the wheel for $1; the first time takes several minutes."
    find "$work/source/build" -name '*.py' -delete 2>/dev/null || true
    (cd "$work/source" && SETUPTOOLS_EXT_SUFFIX=$2 "$tools/python" setup.py bdist_wheel --plat-name "$1" --dist-dir "$work/dist") \
        >"$work/build.log" 2>&1 || { tail -50 "$work/build.log" && exit 1; }
}

# Needs the function `python`. The public problems and their checker are not part of the repository. The checker
# gets them unpacked, since it reads them with HiGHS, whose Windows wheel cannot read compressed files.
check_public_problems() {
    if [ ! -f "$shared/tools/check.py" ]; then
        echo "Skipping the public problems: $shared/tools is absent."
        return
    fi
    mkdir -p "$work/run/public/lp"
    cp -r "$shared/tools" "$work/run/public"
    cp -r "$shared"/lp/{netlib,infeasible} "$work/run/public/lp"
    chmod -R u+w "$work/run/public"
    gunzip -r "$work/run/public/lp"
    sed 's/\.gz,/,/' "$shared/lp/reference.csv" >"$work/run/public/lp/reference.csv"
    python public/tools/check.py netlib infeasible | grep -v '^ok'
}
