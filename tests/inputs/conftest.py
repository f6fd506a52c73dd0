import logging

import pytest

from pandalus.errors import InputError
from pandalus.inputs.series import IndexColumns, SeriesData, read_series
from pandalus.inputs.source import Source


@pytest.fixture(autouse=True)
def _hear_notices(caplog):
    caplog.set_level(logging.INFO, "pandalus")


@pytest.fixture
def folder(tmp_path):
    """Writes files, given as name=content, and returns the Source that holds them."""

    def write(**files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Source(tmp_path)

    return write


@pytest.fixture
def read(folder):
    """Reads `content` as the file 'stock'; the other keywords are [data] settings."""

    def read(
        content, indices=None, others=(), catch_gaps=False, catch_se=False, files=None, **settings
    ):
        source = folder(stock=content, **(files or {}))
        data = SeriesData.parse({"file": "stock", **settings}, "settings")
        sections = {name: IndexColumns(**keys) for name, keys in (indices or {}).items()}
        return read_series(source, data, sections, others, catch_gaps, catch_se)

    return read


@pytest.fixture
def refusal(read):
    """The message with which `read` refuses."""

    def refusal(*args, **keywords):
        with pytest.raises(InputError) as error:
            read(*args, **keywords)
        return str(error.value)

    return refusal
