"""The command's entry point, which delays its imports until it can catch Ctrl-C."""

import sys

# Type checkers treat this name as true. Defining it here avoids importing `typing`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def main(arguments: "Sequence[str] | None" = None) -> int:
    try:
        from sparselp.support.interrupts import Interrupts, scheduler_signals_as_ctrl_c

        with scheduler_signals_as_ctrl_c():
            # Ctrl-C is held back during the imports, since an extension module that is interrupted while it
            # loads raises ImportError instead of KeyboardInterrupt.
            with Interrupts() as interrupts:
                from sparselp.cli.dispatch import dispatch
            interrupts.check()
            return dispatch(arguments)
    except KeyboardInterrupt:
        from sparselp.cli.exit_codes import ExitCode

        print("sparselp: error: interrupted", file=sys.stderr)
        return ExitCode.INTERRUPTED
