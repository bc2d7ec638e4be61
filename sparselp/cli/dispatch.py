"""Parse the arguments, run a command, and turn errors into messages."""

import argparse
import errno
import os
import sys
import warnings
from collections.abc import Sequence

from sparselp.cli import batch_command, convert_command, info_command, proofs, solve_command, summary_command
from sparselp.cli.display import print_diagnostic
from sparselp.cli.exit_codes import ExitCode
from sparselp.support.files import STANDARD_OUTPUT
from sparselp.support.version import __version__


def dispatch(arguments: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(prog="sparselp", description="Solve sparse linear programs.")
    parser.add_argument("--version", action="version", version=f"sparselp {__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for module in (solve_command, proofs, batch_command, summary_command, convert_command, info_command):
        module.register(commands)
    args = parser.parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        # A name that the terminal cannot encode is printed with escapes, instead of raising an error.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print_diagnostic("warning", message)
        try:
            code = args.run(args)
            sys.stdout.flush()
        except OSError as error:
            if _is_broken_pipe(error):
                # Output is sent to the null device, or Python's own flush at exit would fail too.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return ExitCode.ERROR
            # Windows reports the opening of a folder as a lack of permission.
            is_folder = (
                error.errno == errno.EACCES
                and error.filename == getattr(args, "file", "")
                and os.path.isdir(args.file)
            )
            cause = os.strerror(errno.EISDIR) if is_folder else error.strerror
            print_diagnostic("error", f"{error.filename}: {cause}" if error.filename else error)
            return ExitCode.ERROR
        except (ValueError, ImportError, MemoryError) as error:
            print_diagnostic("error", str(error) or "out of memory")
            return ExitCode.ERROR
    return int(code)


def _is_broken_pipe(error: OSError) -> bool:
    """Whether the reader of the output has gone. Windows calls that an invalid argument."""
    is_output = error.filename in (None, os.fspath(STANDARD_OUTPUT))
    return isinstance(error, BrokenPipeError) or (
        sys.platform == "win32" and error.errno == errno.EINVAL and is_output
    )
