"""Turns figures into PNG images."""

import io
import warnings
from collections.abc import Sequence

from pandalus.plotting.figure import Figure
from pandalus.progress import advance

_DPI = 140


def draw_all(figures: Sequence[Figure]) -> list[bytes]:
    images = []
    for figure in figures:
        advance("Drawing the figures", len(images), len(figures))
        images.append(draw(figure))
    return images


def draw(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # Such as a letter of a column's name that the font lacks: nothing a user can act on.
        warnings.simplefilter("ignore")
        figure.plot().save(image, format="png", dpi=_DPI, verbose=False, limitsize=False)
    return image.getvalue()
