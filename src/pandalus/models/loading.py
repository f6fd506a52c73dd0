"""From whatever a user gives (a file, a folder, an example's name, DataFrames) to a model."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import pandas as pd

from pandalus.errors import InputError, as_path, require_type, suggest
from pandalus.inputs.assessment import FILE_NAME, example_files, read_assessment
from pandalus.inputs.settings import BESIDE_THE_FIT, Settings
from pandalus.inputs.source import Source, split_sheet
from pandalus.models.base import Model
from pandalus.models.registry import model_type
from pandalus.progress import notices

DEFAULT_MODEL = "surplus"
BASE = "base"  # among variants, the name of the assessment that they are laid over
_OPTIONS = "In the options"
Input: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]
_INPUTS = "a path, an example's name, a DataFrame or a dictionary of DataFrames"


@dataclass(frozen=True)
class Assessment:
    """An input before its tables are read: the settings as given, and where the tables are."""

    kind: type[Model[Any]]
    settings: Mapping[str, Any]
    source: Source
    is_whole: bool = True  # false for tables that are to take their settings from an earlier run

    def changed(self, *overrides: Settings | Mapping[str, Any] | None) -> Self:
        """Each override is laid over the settings before it, key by key."""
        settings = self.settings
        for change in (_as_mapping(override) for override in overrides if override is not None):
            settings = _overlay(_with_room_for(change, settings, self.kind.settings_type), change)
        return replace(self, settings=settings)

    def keeping(self, old: Model[Any]) -> Self:
        """With an earlier run's settings, its defaults included, wherever these are silent.

        Indices or covariates that are listed here are the whole list.
        """
        kept = old.settings.model_dump(exclude_none=True, exclude=set(BESIDE_THE_FIT))
        kept["data"] = {k: v for k, v in kept["data"].items() if k in ("unit", "confirmed") and v}
        if kept["sampling"]["engine"] == "cmdstan":  # which this machine may lack
            kept["sampling"]["engine"] = "auto"
        for key in ("indices", "covariates"):
            if isinstance(listed := self.settings.get(key), Mapping) and key in kept:
                kept[key] = {name: v for name, v in kept[key].items() if name in listed}
                for section in kept[key].values():
                    section.pop("guessed", None)
        return replace(self, settings=kept).changed(self.settings)

    def read(self, tell_roles: bool = False) -> Model[Any]:
        """The model. `tell_roles` is for a user's input before a fit, and checks its variants."""
        settings = self.kind.settings_type.parse(self.settings, _OPTIONS)
        if tell_roles:
            with quietly(logging.WARNING):
                variants = self._variants(settings)
            for name, variant in variants.items():
                self.kind.settings_type.parse(variant.settings, f"In the variant '{name}'")
        opened = self.kind.read(settings, replace(self.source, tells_roles=tell_roles))
        _ = opened.parameters  # listing them refuses an impossible prior
        return opened

    def read_variants(self, earlier: Mapping[str, Model[Any]]) -> dict[str, Model[Any]]:
        """The model of each table [variants.NAME], laid over the rest of the settings.

        One that has an `earlier` fit keeps the defaults of that.
        """
        settings, models = self.kind.settings_type.parse(self.settings, _OPTIONS), {}
        for name, variant in self._variants(settings).items():
            try:
                with quietly():  # or the base's notices would be repeated for each
                    variant = variant.keeping(earlier[name]) if name in earlier else variant
                    models[name] = variant.read(tell_roles=True)
            except InputError as error:
                cause = str(error).removeprefix(f"{_OPTIONS}: ")
                raise InputError(f"In the variant '{name}': {cause}") from None
            if "indices" in settings.variants[name] and "indices" not in self.settings:
                notices.warning(
                    "The variant '%s' fits only the indices that it names, since the file lists "
                    "none. To keep any others, list them all under [indices].",
                    name,
                )
        return models

    def _variants(self, settings: Settings) -> dict[str, Self]:
        check_variant_names(list(settings.variants))
        own = ("model", "variants", "ensemble")
        for name, changes in settings.variants.items():
            if name.casefold() == BASE:
                raise InputError(f"The rest of the file is the variant '{BASE}'. Rename '{name}'.")
            if taken := [key for key in own if key in changes]:
                raise InputError(f"In the variant '{name}': it cannot set '{taken[0]}'. Remove it.")
        base = replace(self, settings={**self.settings, "variants": {}, "ensemble": {}})
        return {name: base.changed(changes) for name, changes in settings.variants.items()}


@contextmanager
def quietly(level: int = logging.INFO) -> Iterator[None]:
    """Hold back the notices up to this level."""

    def is_above(record: logging.LogRecord) -> bool:
        return record.levelno > level

    notices.addFilter(is_above)
    try:
        yield
    finally:
        notices.removeFilter(is_above)


def check_variant_names(names: list[str]) -> None:
    folded = [str(name).casefold() for name in names]  # as Windows and macOS see them
    for name in names:
        is_plain = isinstance(name, str) and re.fullmatch(r"\w([\w .=+-]{0,98}\w)?", name)
        if not is_plain or folded.count(name.casefold()) > 1:
            raise InputError(
                f"{name!r} cannot name a variant's folder. Give each its own name, of letters, "
                "digits and hyphens."
            )


def open_model(
    given: Input,
    model: str | None = None,
    *overrides: Settings | Mapping[str, Any] | None,
    tell_roles: bool = False,
) -> Model[Any]:
    return open_assessment(given, model, *overrides).read(tell_roles)


def open_assessment(
    given: Input, model: str | None = None, *overrides: Settings | Mapping[str, Any] | None
) -> Assessment:
    changes = [_as_mapping(override) for override in overrides if override is not None]
    require_type(model, str | None, "model", "the name of a model")
    model = model or next((c["model"] for c in changes if "model" in c), None)
    if isinstance(given, pd.DataFrame | Mapping):
        frames = {"file": given} if isinstance(given, pd.DataFrame) else given
        for key, frame in frames.items():
            require_type(frame, pd.DataFrame, f"data[{key!r}]", "a DataFrame")
        source = Source(Path(), frames)
        settings: dict[str, Any] = {"model": model or DEFAULT_MODEL}
    elif (path := locate(given)).suffix.lower() == ".toml":
        source = Source(path.parent)
        settings = _checked_file(path, model)
    else:
        source = Source(path if path.is_dir() else path.parent)
        settings = {"model": model or DEFAULT_MODEL, "title": title_of(path)}
        settings["data"] = model_type(settings["model"]).bare_settings(path)
    return Assessment(model_type(settings["model"]), settings, source).changed(*changes)


def title_of(table: Path) -> str:
    return Path(split_sheet(str(table))[0]).resolve().stem


def _checked_file(path: Path, model: str | None) -> dict[str, Any]:
    settings = read_assessment(path)
    if settings.setdefault("model", model) is None:
        raise InputError(f"{path}: key 'model' is missing. Add a line such as model = \"surplus\".")
    try:
        kind = model_type(settings["model"])
    except InputError as error:
        raise InputError(f"{path}: key 'model': {error}") from None
    if model and kind.name != model:
        raise InputError(
            f"{path} is for the {kind.name} model, not {model}. Use `pandalus {kind.name}`."
        )
    kind.settings_type.parse(settings, str(path))
    return settings


def locate(given: str | os.PathLike[str]) -> Path:
    """A file wins over an example of the same name; a folder only if it holds an assessment."""
    path, examples = as_path(given, "data", _INPUTS), example_files()
    try:
        if path.is_file() or Path(split_sheet(str(path))[0]).is_file():
            return path
        if (path / FILE_NAME).is_file() and not (str(path) in examples and _is_run(path)):
            return path / FILE_NAME
        if str(path) in examples:
            return examples[str(path)]
        if path.exists():
            return path
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot open {path}: {error}. Check the path.") from None
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"{path}: there is no such file or folder. Check the path.")
    raise InputError(f"'{path}' is no file, folder or example. {suggest(path, examples)}")


def _is_run(folder: Path) -> bool:
    return (folder / "run.json").is_file()


def _as_mapping(settings: Settings | Mapping[str, Any]) -> Mapping[str, Any]:
    if isinstance(settings, Settings):
        # Where another run kept its tables says nothing about these.
        given = settings.model_dump()
        unit = given.pop("data", {}).get("unit")
        return given | ({"data": {"unit": unit}} if unit else {})
    if isinstance(settings, str | os.PathLike):
        raise InputError(
            f"settings must be a dictionary or the settings of a run, not {settings!r}. Give an "
            "assessment file as the first argument."
        )
    require_type(settings, Mapping, "settings", "a dictionary or the settings of a run")
    return settings


def _with_room_for(
    change: Mapping[str, Any], settings: Mapping[str, Any], kind: type[Settings]
) -> Mapping[str, Any]:
    """The settings without the priors that `change` displaces, or replaces whole."""
    present, added = settings.get("priors"), change.get("priors")
    if not (isinstance(present, Mapping) and isinstance(added, Mapping)):
        return settings
    given = ({k for k, prior in priors.items() if prior is not None} for priors in (present, added))
    displaced = kind.displaced_priors(*given) - added.keys()
    for name in sorted(displaced):
        notices.warning("The input's prior of %s gives way to those in the settings.", name)
    dropped = displaced | (kind.whole_priors & added.keys())
    return {**settings, "priors": {k: v for k, v in present.items() if k not in dropped}}


def _overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = _overlay(base[key], value) if both_tables else value
    return result
