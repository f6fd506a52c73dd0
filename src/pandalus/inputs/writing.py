"""CSV that reads back exactly, and in which a spreadsheet finds no formula."""

import csv
import io

import numpy as np
import pandas as pd

from pandalus.inputs.names import FORMULA


def csv_text(frame: pd.DataFrame) -> str:
    """The frame without its index. Floats keep every digit, and a missing value is left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, frame.columns))
    writer.writerows(map(_cell, row) for row in frame.itertuples(index=False, name=None))
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, str):
        value = value.replace("\r", " ")
        return f"'{value}" if FORMULA.match(value) else value
    if pd.isna(value):
        return ""
    return repr(float(value)) if isinstance(value, float | np.floating) else str(value)
