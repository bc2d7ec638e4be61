"""`sparselp info`."""

import argparse
from typing import Any

import sparselp
from sparselp.cli.display import print_fields
from sparselp.cli.exit_codes import ExitCode
from sparselp.linalg.backend import install_command, load_cholmod


def register(commands: Any) -> None:
    commands.add_parser("info", help="show the versions, the back end and the BLAS").set_defaults(run=run)


def run(args: argparse.Namespace) -> ExitCode:
    print_fields({**sparselp.info(), **({} if load_cholmod() else {"to get CHOLMOD": install_command()})})
    return ExitCode.OK
