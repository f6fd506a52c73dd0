"""Results go to standard output; notices, progress and errors to standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from pandalus import progress

if TYPE_CHECKING:
    import pandas as pd

# A table's text must not be able to steer the terminal.
_CONTROL_CHARACTERS = dict.fromkeys([*range(9), *range(11, 32), *range(127, 160)], "?")


def say(text: str = "") -> None:
    typer.echo(text.translate(_CONTROL_CHARACTERS))


def tell(text: str) -> None:
    # Looked up at each call, since a progress bar replaces the stream to keep notices above it.
    sys.stderr.write(text.translate(_CONTROL_CHARACTERS) + "\n")


def short(path: Path) -> Path:
    """A path as a message shows it. The import is late, so that help stays instant."""
    from pandalus.runs.folder import short_path

    return short_path(path)


def say_table(table: "pd.DataFrame", left: int = 1) -> None:
    """Texts in aligned columns, the first `left` of them to the left. Nothing is cut or wrapped."""
    rows = [[str(name) for name in table.columns], *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [c.ljust(widths[i]) if i < left else c.rjust(widths[i]) for i, c in enumerate(row)]
        say("  ".join(cells).rstrip())


def say_doubts(doubts: "pd.DataFrame") -> None:
    from pandalus.checks.doubts import doubts_text

    if len(doubts):
        say(f"\n{doubts_text(doubts)}")


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def showing_notices() -> Iterator[None]:
    handler, level = _NoticeHandler(), progress.notices.level
    progress.notices.addHandler(handler)
    progress.notices.setLevel(logging.INFO)
    try:
        yield
    finally:
        progress.notices.removeHandler(handler)
        progress.notices.setLevel(level)


@contextmanager
def showing_progress() -> Iterator[None]:
    """A progress bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    console = Console(stderr=True, soft_wrap=True)
    # Refreshed here and not by a thread of its own, which would keep the report from forking.
    bar = bars.Progress(
        *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False
    )
    with bar:

        def show(stage: str, done: int, total: int | None) -> None:
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total)
            bar.update(bar.task_ids[0], completed=done, total=total, refresh=True)

        with progress.watch(show):
            yield
