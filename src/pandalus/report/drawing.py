"""Turns figures into PNG images, which takes most of a report's time."""

import hashlib
import importlib.metadata
import io
import pickle
import uuid
import warnings
from collections.abc import Sequence
from contextlib import closing
from functools import partial

from pandalus.batches.batch import as_finished
from pandalus.batches.workers import Workers, can_fork
from pandalus.plotting.figure import Figure
from pandalus.plotting.png import to_png
from pandalus.progress import advance

_DPI = 140
_STAGE = "Drawing the figures"


def draw_all(figures: Sequence[Figure]) -> list[bytes]:
    drawn = {}
    if can_fork():  # a new process would import for as long as it draws
        largest_first = sorted(figures, key=lambda figure: -len(figure.data))  # to end together
        jobs = {figure.name: partial(_job, figure) for figure in largest_first}
        with closing(as_finished(jobs, Workers(), _STAGE)) as finished:
            drawn = {name: image for name, image in finished if isinstance(image, bytes)}
    # What another process failed at is drawn here, where its error can be seen.
    for figure in figures:
        if figure.name not in drawn:
            advance(_STAGE, len(drawn), len(figures))
            drawn[figure.name] = draw(figure)
    return [drawn[figure.name] for figure in figures]


def draw(figure: Figure) -> bytes:
    with warnings.catch_warnings():
        # Such as a letter of a column's name that the font lacks: nothing a user can act on.
        warnings.simplefilter("ignore")
        return to_png(figure.plot(), _DPI, figure_key(figure))


def figure_key(figure: Figure) -> str:
    """A digest of the figure's numbers, its function with the arguments, and the release."""
    content = io.BytesIO()
    pickler = pickle.Pickler(content)
    pickler.fast = True  # so that equal objects give equal bytes, however they are shared
    try:
        pickler.dump((figure.data, figure.draw, importlib.metadata.version("pandalus")))
    except (pickle.PicklingError, AttributeError, ValueError):  # as of a lambda
        return uuid.uuid4().hex
    return hashlib.sha256(content.getvalue()).hexdigest()


def _job(figure: Figure, cores: int) -> bytes:
    return draw(figure)
