"""Lets long jobs tell whoever is listening how far they are. Only the command line prints."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# notices.info(...) for what a user should be told, notices.warning(...) for what they must act on.
notices = logging.getLogger("pandalus")
# Takes a new run as soon as it is saved, so that its status need not wait for the report.
show_result: ContextVar[Callable[[object], None]] = ContextVar("result", default=lambda run: None)

Listener = Callable[[str, int, int | None], None]
_listeners: list[Listener] = []


def advance(stage: str, done: int = 0, total: int | None = None) -> None:
    """Report that `done` of `total` steps of a stage are finished; None if the total is unknown."""
    for listener in _listeners:
        listener(stage, done, total)


def is_watched() -> bool:
    return bool(_listeners)


def stop_watching() -> None:
    """For a forked process, whose parent shows the progress."""
    _listeners.clear()


@contextmanager
def watch(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
