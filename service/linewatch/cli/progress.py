"""Progress of long work, on standard error, and only when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(label: str, total: float | None = 1.0) -> Iterator[Callable[[float], None]]:
    """Shows a bar while the block runs, and gives a function to call with how much of `total` is done.

    With no `total` it shows only that work goes on. The function is cheap enough to call on every scan.
    """
    if not sys.stderr.isatty():
        yield lambda done: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    display = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = display.add_task(label, total=total)
    shown, notch = 0.0, (total or 0.0) / 500

    def report(done: float) -> None:
        nonlocal shown
        if abs(done - shown) > notch:
            shown = done
            display.update(task, completed=done)

    with display:
        yield report
