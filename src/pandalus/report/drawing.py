"""Turns figures into PNG images, which takes most of a report's time, and knows them again."""

import hashlib
import importlib.metadata
import io
import pickle
import struct
import warnings
import zlib
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from pandalus.batches.batch import as_finished
from pandalus.batches.workers import Workers, can_fork
from pandalus.plotting.figure import Figure
from pandalus.plotting.png import to_png
from pandalus.progress import advance

_DPI = 140
_STAGE = "Drawing the figures"
_SEAL = b"tEXtpandalus\0"  # the type and the keyword of a PNG chunk
_END = 12  # bytes of the chunk that ends every PNG file
# The source itself counts, since code can change under one version number.
_SOFTWARE = [
    *map(importlib.metadata.version, ("plotnine", "mizani", "matplotlib", "pandas", "numpy")),
    *(zlib.crc32(file.read_bytes()) for file in sorted(Path(__file__).parents[1].rglob("*.py"))),
]


def draw_all(figures: Sequence[Figure]) -> list[bytes]:
    """Draw the figures, on all cores where that is quicker."""
    drawn = {}
    if len(figures) > 1 and can_fork():  # a new process would import for as long as it draws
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
        return to_png(figure.plot(), _DPI)


def sealed(image: bytes, figure: Figure) -> bytes:
    """The PNG image with a line of text that ties its bytes to all that it was drawn from."""
    columns = [(name, column.dtype, column.tolist()) for name, column in figure.data.items()]
    content = io.BytesIO()
    pickler = pickle.Pickler(content)
    pickler.fast = True  # so that equal objects give equal bytes, however they are shared
    try:
        pickler.dump((columns, figure.data.index.tolist(), figure.draw, _SOFTWARE, image))
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return image  # as with a lambda for its function: such a figure is drawn every time
    text = _SEAL + hashlib.sha256(content.getvalue()).hexdigest().encode()
    chunk = struct.pack(">I", len(text) - 4) + text + struct.pack(">I", zlib.crc32(text))
    return image[:-_END] + chunk + image[-_END:]


def shows(image: bytes, figure: Figure) -> bool:
    """Whether a saved image is this figure as it would be drawn now, and has not been edited."""
    start = image.rfind(_SEAL) - 4  # a chunk begins with its length
    return start >= 0 and image == sealed(image[:start] + image[-_END:], figure)


def _job(figure: Figure, cores: int) -> bytes:
    return draw(figure)
