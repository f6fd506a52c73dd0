"""A ggplot as a PNG image: the picture that `save` gives, without the work that does not show."""

import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import plotnine as p9
from plotnine.facets.layout import Layout
from plotnine.scales.scale_continuous import scale_continuous


def to_png(plot: p9.ggplot, dpi: int) -> bytes:
    """The plot is used up."""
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
        """Continuous scales with no limits leave every value as it is."""
        scales = [*(self.panel_scales_x or []), *(self.panel_scales_y or [])]
        if not all(isinstance(s, scale_continuous) and s.limits is None for s in scales):
            super().map_position(layers)


class _Cartesian(p9.coord_cartesian):  # type: ignore[misc]
    def transform(self, data: pd.DataFrame, panel_params: Any, munch: bool = False) -> pd.DataFrame:
        """It only moves infinite values to the panel's edge."""
        positions = (data[name].to_numpy() for name in data if name[0] in "xy")
        if any(values.dtype.kind not in "iuf" or np.isinf(values).any() for values in positions):
            return super().transform(data, panel_params, munch)
        return data

    def setup_panel_params(self, scale_x: Any, scale_y: Any) -> Any:
        """The style shows no minor ticks, and each costs as much as one that shows."""
        scale_x.minor_breaks = scale_y.minor_breaks = False
        return super().setup_panel_params(scale_x, scale_y)
