"""Output for the terminal. Users' text is shown as text: never as markup or control codes."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from time import monotonic

from sparselp.driver.log import Log
from sparselp.options import Options
from sparselp.support.text import printable

# By default, a table is cut after this many rows, so that it fits on a screen.
MOST_TABLE_ROWS = 20


def print_diagnostic(kind: str, message: object) -> None:
    print(f"sparselp: {kind}: {printable(str(message))}", file=sys.stderr)


def reporting(activity: str, options: Options) -> AbstractContextManager[None]:
    """Keep the log from falling silent during a step that comes before or after the solve."""
    began = monotonic()
    return Log(options.verbose).opened(
        options.log_file, lambda: f"  still {activity}, {monotonic() - began:.2f} s"
    )


@contextmanager
def progress_bar(title: str, is_hidden: bool) -> Iterator[Callable[[int, int], None]]:
    """Yield a function `show(done, total)` that moves a progress bar. The bar appears only on a terminal."""
    if is_hidden or not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def progress_line(is_hidden: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function `show(step)` that names the step under way, beside the time so far, on a terminal."""
    if is_hidden or not sys.stderr.isatty():
        yield lambda step: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), "{task.description}", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as line:
        task = line.add_task("", total=None)
        yield lambda step: line.update(task, description=step, refresh=True)


def print_fields(fields: dict[str, object]) -> None:
    width = max(map(len, fields)) + 1
    for name, value in fields.items():
        print(f"{name + ':':{width}} {printable(str(value))}")


def print_table(
    title: str,
    header: Sequence[str],
    rows: Sequence[Iterable[object]],
    most: int = MOST_TABLE_ROWS,
    numbers_from: int | None = None,
) -> None:
    """Print a table's first `most` rows. The columns from index `numbers_from` on are aligned right."""
    from rich.console import Console
    from rich.table import Table

    table = Table(*header, box=None, pad_edge=False)
    for column in table.columns:
        column.overflow = "fold"
    for column in table.columns[numbers_from:] if numbers_from else ():
        column.justify = "right"
    for row in rows[:most]:
        table.add_row(*(f"{cell:.10g}" if isinstance(cell, float) else printable(str(cell)) for cell in row))
    print(f"\n{title}")
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 1000).print(
        table
    )
    if len(rows) > most:
        print(f"... and {len(rows) - most} more; --json lists them all")
