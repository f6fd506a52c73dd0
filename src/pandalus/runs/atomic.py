"""Files and folders that appear whole or not at all, whenever the process is killed."""

import ctypes
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pandalus.errors import InputError


def write_file(path: Path, content: str | bytes) -> None:
    partial = _partial(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it if another program has it open, "
            "and check the folder's permissions and free space."
        ) from None
    finally:
        if partial.exists():
            partial.unlink()


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Gives a hidden folder to fill. On success it takes the place of `path`."""
    partial = _partial(path)
    partial.mkdir(parents=True)
    try:
        yield partial
        if not path.exists():
            partial.rename(path)
        elif not _exchange(partial, path):
            shutil.rmtree(_aside(path), ignore_errors=True)
            path.rename(_aside(path))
            partial.rename(path)
            shutil.rmtree(_aside(path), ignore_errors=True)
    finally:
        recover(path)
        shutil.rmtree(partial, ignore_errors=True)


def recover(path: Path) -> None:
    """Put back a folder that was set aside by a replacement that never finished."""
    if not path.exists() and _aside(path).is_dir():
        _aside(path).rename(path)


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")


def _aside(path: Path) -> Path:
    return path.with_name(f".{path.name}.previous")


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform != "linux":
        return False
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    at_cwd, exchange = -100, 2
    arguments = (at_cwd, os.fsencode(first), at_cwd, os.fsencode(second), exchange)
    return renameat2 is not None and renameat2(*arguments) == 0
