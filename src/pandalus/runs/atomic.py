"""Files and folders that appear whole or not at all, whenever the process is killed.

Windows refuses to replace a file that is open, as in Excel, or a folder that holds one. What was
written is then kept under another name.
"""

import ctypes
import itertools
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pandalus.errors import InputError
from pandalus.progress import notices

_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0)  # seconds; a virus scanner soon lets go


def write_file(
    path: Path, content: str | bytes, confirm: Callable[[], None] = lambda: None
) -> Path:
    """Write a file, and return where it is.

    `confirm` may raise, just before the file takes its name. The content is in the folder by then,
    so it cannot enter another folder that takes this one's place afterwards.
    """
    partial = _partial(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        confirm()
        refusal = _refusal(lambda: partial.replace(path))
        if refusal and os.path.lexists(path):
            return _keep_beside(partial, path, refusal)
        if refusal:  # it is the new file that is held, and nothing is in its way
            shutil.copyfile(partial, path)
        return path
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check the folder's permissions and free space."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_folder(path: Path, fill: Callable[[Path], None], keep: Callable[[Path], None]) -> Path:
    """Put a new folder in the place of `path`, and return where it is.

    `keep` copies into it what must outlast the old folder, and `fill` then writes the rest.
    """
    partial = _partial(path)
    partial.mkdir(parents=True)
    try:
        refusal = _refusal(lambda: keep(partial))
        fill(partial)
        refusal = refusal or _refusal(lambda: _replace_folder(partial, path))
        return _keep_beside(partial, path, refusal) if refusal else path
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def recover(path: Path) -> None:
    """Put back a folder that was set aside by a replacement that never finished."""
    if not path.exists() and _aside(path).is_dir():
        try:
            _aside(path).rename(path)
        except PermissionError:
            shutil.copytree(_aside(path), path, symlinks=True)


def free_name(path: Path) -> Path:
    """The first of NAME, NAME-2, NAME-3 and so on that is not taken."""
    return _numbered(path) if os.path.lexists(path) else path


def _numbered(path: Path, suffix: str = "") -> Path:
    stem = path.name.removesuffix(suffix)
    names = (path.with_name(f"{stem}-{number}{suffix}") for number in itertools.count(2))
    return next(name for name in names if not os.path.lexists(name))


def _replace_folder(new: Path, path: Path) -> None:
    if not path.exists():
        new.rename(path)
    elif not _exchange(new, path):
        shutil.rmtree(_aside(path), ignore_errors=True)
        try:
            path.rename(_aside(path))
            new.rename(path)
        finally:
            recover(path)
        shutil.rmtree(_aside(path), ignore_errors=True)


def _refusal(action: Callable[[], object]) -> OSError | None:
    """Try an action for two seconds. Return its last error, or None if it succeeded."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        try:
            action()
            return None
        except OSError as error:
            refusal = error
    return refusal


def _keep_beside(partial: Path, path: Path, refusal: OSError) -> Path:
    suffix = "" if partial.is_dir() else path.suffix
    other = _numbered(path, suffix)
    try:
        partial.rename(other)
    except OSError:  # the new one is held too, but can still be read
        (shutil.copytree if partial.is_dir() else shutil.copy)(partial, other)
    notices.warning(
        "%s could not be written (%s), perhaps because another program has %s open. The new "
        "results are in %s.",
        *(path, refusal.strerror or "access refused", "it" if suffix else "a file in it", other),
    )
    return other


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
