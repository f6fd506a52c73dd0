"""Turns figures into PNG images, which takes most of a report's time."""

import io
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection

from pandalus.plotting.figure import Figure
from pandalus.progress import advance

_DPI = 140
_MAX_PROCESSES = 4


def draw_all(figures: Sequence[Figure]) -> list[bytes]:
    count = min(_process_count(), max(len(figures), 1))
    images: dict[int, bytes] = {}
    with ExitStack() as stack:
        pipes = [stack.enter_context(_drawing(figures, share, count)) for share in range(1, count)]
        for i in range(0, len(figures), count):
            advance("Drawing the figures", i, len(figures))
            images[i] = draw(figures[i])
        for pipe in pipes:
            with suppress(EOFError):
                images |= pipe.recv()
    # What another process failed at is drawn here, where its error can be seen.
    return [images.get(i) or draw(figure) for i, figure in enumerate(figures)]


def draw(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # Such as a letter of a column's name that the font lacks: nothing a user can act on.
        warnings.simplefilter("ignore")
        figure.plot().save(image, format="png", dpi=_DPI, verbose=False, limitsize=False)
    return image.getvalue()


def _process_count() -> int:
    """Only a fork pays, since a new process imports for as long as it would draw.

    And a fork is safe only on Linux, while no other thread can hold a lock.
    """
    if sys.platform != "linux" or threading.active_count() > 1:
        return 1
    if multiprocessing.current_process().daemon:
        return 1
    return min(len(os.sched_getaffinity(0)), _MAX_PROCESSES)


@contextmanager
def _drawing(figures: Sequence[Figure], share: int, count: int) -> Iterator[Connection]:
    """A forked process that draws every `count`-th figure, and sends the images by number."""
    ours, theirs = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        ours.close()  # so that sending fails, and the process ends, if its parent was killed
        with suppress(Exception):
            theirs.send({i: draw(figures[i]) for i in range(share, len(figures), count)})

    process = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # it counts BLAS's idle threads
        process.start()
    theirs.close()
    try:
        yield ours
    finally:
        process.kill()
        process.join()
        ours.close()
