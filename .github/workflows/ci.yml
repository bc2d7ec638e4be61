name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the solvers that read sparselp's files in the tests
        run: sudo apt-get update -qq && sudo apt-get install -y -qq coinor-clp glpk-utils
      - run: .ci/run

  # Each platform gets a plain install from source, as its users would.
  platforms:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        python: ["3.13"]
        msvc: [""]
        include:
          - { os: windows-2025, python: "3.11", msvc: "1" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      SPARSELP_MSVC: ${{ matrix.msvc }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install -e ".[cvxpy,pulp,linopy,test]"
      - run: sparselp info
      - run: python -m pytest --numprocesses auto -rs
