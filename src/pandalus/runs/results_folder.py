"""The one way in which results enter a saved run's folder, or are read from it again.

A run can be overwritten, moved or deleted while a long command works on it. So each write confirms
that the folder still holds the same run. If it does not, the run is saved from memory in a new
folder, and its results follow it there.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeAlias

import pandas as pd

from pandalus.errors import InputError
from pandalus.inputs.writing import csv_text
from pandalus.progress import notices
from pandalus.runs import atomic
from pandalus.runs.folder import FolderTakenError, holds
from pandalus.runs.run import Run, save_run

Content: TypeAlias = str | bytes | pd.DataFrame  # a table is written as CSV


@dataclass(frozen=True)
class ResultsFolder:
    """A folder for results, which is either part of a run's folder or stands alone."""

    place: Path  # within the folder of `run`, if there is one
    run: Run | None = None

    @classmethod
    def of(cls, run: Run, name: str = "") -> Self | None:
        """The run's own folder, or the one of this name in it. None if the run is not saved."""
        return cls(Path(name), run) if run.folder else None

    @classmethod
    def at(cls, path: Path, *runs: Run) -> Self:
        """A folder that the user chose. It is part of the run within whose folder it lies."""
        for run in runs:
            if run.folder and path.resolve().is_relative_to(run.folder.resolve()):
                return cls(path.resolve().relative_to(run.folder.resolve()), run)
        return cls(path.absolute())

    def __truediv__(self, name: str) -> Self:
        return replace(self, place=self.place / name)

    @property
    def path(self) -> Path:
        """Where the folder is now. A write can change that."""
        return self.run.folder / self.place if self.run and self.run.folder else self.place

    def read(self, name: str) -> bytes | None:
        """A file's content. None if there is no such file, or if it belongs to another run."""
        with suppress(OSError, FolderTakenError):
            content = (self.path / name).read_bytes()
            self._confirm()
            return content
        return None

    def write(self, files: Mapping[str, Content], remove: Iterable[str] = ()) -> dict[str, Path]:
        """Write files that belong together, and return where each is.

        Files that match the patterns in `remove` are deleted afterwards.
        """
        try:
            written = {name: self._write(name, content) for name, content in files.items()}
            for file in [file for pattern in remove for file in self.path.glob(pattern)]:
                self._confirm()
                with suppress(OSError):  # it is open in another program
                    file.unlink()
            self._confirm()
        except InputError:
            if self.run is None or is_in_place(self.run):
                raise
            assert self.run.folder is not None
            _save_elsewhere(self.run, self.run.folder)
            return self.write(files)
        return written

    def _write(self, name: str, content: Content) -> Path:
        self._confirm()  # or the folder of a run that was moved would be made again
        content = csv_text(content) if isinstance(content, pd.DataFrame) else content
        return atomic.write_file(self.path / name, content, self._confirm)

    def _confirm(self) -> None:
        if self.run:
            require_in_place(self.run)


def is_in_place(run: Run) -> bool:
    """Whether the run's folder, if it has one, still holds this run."""
    return run.folder is None or holds(run.folder, run.info)


def require_in_place(run: Run) -> None:
    if not is_in_place(run):
        raise FolderTakenError(
            f"{run.folder} no longer holds this run. Load the one that is there, or save this one "
            "in another folder."
        )


def save_new_run(run: Run, folder: Path, overwrite: bool, source: Run | None = None) -> None:
    """Save a run in a folder that was checked before the work, or beside it if it is now taken.

    A run that goes into the folder of its own `source` replaces that run and no other.
    """
    in_place = source and source.folder and source.folder.resolve() == folder.resolve()
    try:
        save_run(run, folder, overwrite, source.info if source and in_place else None)
    except FolderTakenError:
        _save_elsewhere(run, folder)


def _save_elsewhere(run: Run, meant: Path) -> None:
    """Save a run beside the folder that was meant for it, and say so."""
    meant = meant.resolve()
    parent = next(parent for parent in meant.parents if parent.is_dir())
    run.save(atomic.free_name(parent / f"{meant.name}-recovered"))
    notices.warning(
        "%s was overwritten, moved or deleted during the work, and is left as it is now. The run "
        "that was worked on is saved in %s, with the new results.",
        *(meant, run.folder),
    )
