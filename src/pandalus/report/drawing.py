"""Turns figures into PNG images, which takes most of a report's time, and knows them again."""

import gc
import hashlib
import importlib.metadata
import io
import pickle
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from plotnine.facets.layout import Layout
from plotnine.scales.scale_continuous import scale_continuous

from pandalus.batches.batch import as_finished
from pandalus.batches.workers import Workers, can_fork
from pandalus.plotting.figure import Figure
from pandalus.progress import advance

_DPI = 140
_STAGE = "Drawing the figures"
_WORTH_FORKING = 6  # figures; for fewer, the forks cost more than they save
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
    # Only a fork will do, since a new process would import for as long as it draws.
    if len(figures) >= _WORTH_FORKING and can_fork():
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


def to_png(plot: p9.ggplot, dpi: int) -> bytes:
    """Draw a plot as a PNG image. The plot is changed, and cannot be drawn again."""
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    plot += p9.theme(dpi=dpi)
    plot.layout = _Layout()
    if type(own := plot.coordinates) is p9.coord_cartesian:
        plot.coordinates = _Cartesian(own.limits.x, own.limits.y, own.expand)
    with _without_garbage_collection(), matplotlib.rc_context(plot.theme.rcParams):
        canvas = FigureCanvasAgg(plot.draw())
        canvas.draw()  # once, where `savefig` draws twice
    image = io.BytesIO()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.save(image, "png", dpi=(dpi, dpi), compress_level=4)
    return image.getvalue()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A figure is thousands of new objects, and none of them is garbage until it is done."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Layout(Layout):  # type: ignore[misc]
    def map_position(self, layers: Any) -> None:
        """Skip the mapping where all scales are continuous with no limits, and change nothing."""
        scales = [*(self.panel_scales_x or []), *(self.panel_scales_y or [])]
        if not all(isinstance(s, scale_continuous) and s.limits is None for s in scales):
            super().map_position(layers)


class _Cartesian(p9.coord_cartesian):  # type: ignore[misc]
    def transform(self, data: pd.DataFrame, panel_params: Any, munch: bool = False) -> pd.DataFrame:
        """Skip the transformation unless it has its one job, which is to place infinite values."""
        positions = (data[name].to_numpy() for name in data if name[0] in "xy")
        if any(values.dtype.kind not in "iuf" or np.isinf(values).any() for values in positions):
            return super().transform(data, panel_params, munch)
        return data

    def setup_panel_params(self, scale_x: Any, scale_y: Any) -> Any:
        """The style shows no minor ticks, and each costs as much as one that shows."""
        scale_x.minor_breaks = scale_y.minor_breaks = False
        return super().setup_panel_params(scale_x, scale_y)
