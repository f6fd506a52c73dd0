"""Where toolchains and compiled programs are kept, and where they are built."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from pandalus.errors import PandalusError
from pandalus.progress import notices

_PLAIN_PATH = re.compile(r"([A-Za-z]:)?[\w./\\-]+", re.ASCII)


def cache_folder() -> Path:
    chosen = os.environ.get("PANDALUS_CACHE")
    if chosen:
        return Path(chosen).expanduser().resolve()
    return platformdirs.user_cache_path("pandalus", appauthor=False).resolve()


@contextmanager
def writing_cache(lock_file: Path) -> Iterator[None]:
    """Admit one process at a time. The system frees the lock of a process that is killed."""
    from filelock import FileLock, Timeout

    try:
        lock_file.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(lock_file)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            notices.info("Waiting for another process, which is making the same build.")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
    except OSError as error:
        raise PandalusError(
            f"Cannot build in the cache folder {cache_folder()}: {error}. Free some disk space, "
            "or set the environment variable PANDALUS_CACHE to a folder that you can write to."
        ) from error


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder whose path has no space, accent or sign that make would trip over."""
    usual = Path(tempfile.gettempdir())
    # The usual one may lie under the user's name. PROGRAMDATA is open to all on Windows.
    choices = [usual, Path(os.environ.get("PROGRAMDATA", "/tmp"))]
    plain = (
        p for p in choices if _PLAIN_PATH.fullmatch(str(p.resolve())) and os.access(p, os.W_OK)
    )
    with tempfile.TemporaryDirectory(
        prefix="pandalus-", dir=next(plain, usual), ignore_cleanup_errors=True
    ) as name:
        yield Path(name).resolve()
