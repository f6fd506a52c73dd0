"""Assembles a model's Stan program from its template and the function files."""

import functools
import re
from pathlib import Path
from typing import Any

import jinja2

from pandalus.models.base import Model
from pandalus.models.parameters import prior_data
from pandalus.resources import resource_folder
from pandalus.sampling.engine import Program

_INCLUDE = re.compile(r"^ *#include (\S+)\n", re.MULTILINE)
# In a function file, a function is a /** comment */, a signature, and a body that closes with a
# brace in the first column.
_FUNCTION = re.compile(r"^/\*\*.*?\*/\n[^(]*?(\w+)\(.*?^}\n", re.MULTILINE | re.DOTALL)
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)


def build_program(model: Model[Any], plain: bool = False) -> Program:
    data = {
        **prior_data(model.parameters),
        "prior_only": int(model.settings.sampling.prior_only),
        **model.stan_data(),
    }
    return Program(model.name, render(model, plain), data)


def render(model: Model[Any], plain: bool = False) -> str:
    """The Stan program. `plain` gives it in its own variables, without the reparameterisation."""
    name = (plain and model.plain_template) or model.template
    template = resource_folder("templates") / name
    code = (
        _environment(template.parent)
        .get_template(template.name)
        .render(
            parameters=model.parameters,
            p={p.stan: p for p in model.parameters},
            **model.structure(),
        )
    )
    return re.sub(r"\n{3,}", "\n\n", _resolve_includes(code, template.parent))


@functools.cache
def _environment(own_folder: Path) -> jinja2.Environment:
    """The Jinja environment, which is cached because it keeps its parsed templates."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader([own_folder, resource_folder("templates")]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _resolve_includes(code: str, own_folder: Path) -> str:
    """Replace the #include lines by those of their functions that the program calls."""
    library: dict[str, str] = {}
    for name in _INCLUDE.findall(code):
        path = (
            own_folder / name if (own_folder / name).is_file() else resource_folder("stan") / name
        )
        for function in _FUNCTION.finditer(path.read_text(encoding="utf-8")):
            library[function[1]] = f"{library.get(function[1], '')}\n{function[0]}".lstrip()
    used: set[str] = set()
    callers = [code]
    while callers:
        text = _COMMENT.sub("", callers.pop())
        for name in library.keys() - used:
            stem = re.sub(r"_lp[dm]f$", "", name)  # a density is also called as `y ~ stem(...)`
            if re.search(rf"\b{stem}(_lu?p[dm]f)?\(", text):
                used.add(name)
                callers.append(library[name])
    functions = "\n".join(source for name, source in library.items() if name in used)
    replacements = iter([re.sub(r"^(?=.)", "  ", functions, flags=re.MULTILINE)])
    return _INCLUDE.sub(lambda _: next(replacements, ""), code)
