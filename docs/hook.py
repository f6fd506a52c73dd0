"""A MkDocs hook that adds two pages from the code: the commands and the Python API."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import griffe
import typer.main
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import pandalus
from pandalus.cli.main import build_app

COMMANDS = """# Commands

Each section is what the command prints with `--help`. The [reference](reference.md#commands) says
which page explains it.
"""
API = """# Python API

These names are the public API, and `help(pandalus.fit)` shows the same text in Python. The
[reference](reference.md#python) says what the calls have in common. The examples follow
`import pandalus`. They use the folders `run`, `shapes` and `stock`, which the examples of `fit`,
`fit_many` and `copy_example` write.
"""
OPTIONS = {
    "Run": "{members: [draws, summary, save], inherited_members: true}",
    "priors": "{filters: ['!^Prior$']}",
}


class GroupedParameters(griffe.Extension):
    """Keep parameters that share a description together.

    Griffe would list them apart, each with the type and the default of the first.
    """

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        for section in func.docstring.parsed if func.docstring else ():
            if isinstance(section, griffe.DocstringSectionParameters):
                groups = itertools.groupby(section.value, lambda each: each.description)
                section.value = [
                    griffe.DocstringParameter(", ".join(p.name for p in group), description=text)
                    for text, group in groups
                ]


def command_sections(command: Any, name: str) -> Iterator[str]:
    context = command.context_class(command, info_name=name, terminal_width=90)
    yield f"## {name}\n\n```text\n{command.get_help(context)}\n```\n"
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_sections(inner, f"{name} {word}")


def api_sections() -> Iterator[str]:
    for name in sorted(pandalus.__all__, key=str.lower):
        yield f"::: pandalus.{name}\n    options: {OPTIONS.get(name, {})}\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    commands = command_sections(typer.main.get_command(build_app()), "pandalus")
    pages = {"commands.md": [COMMANDS, *commands], "api.md": [API, *api_sections()]}
    for path, parts in pages.items():
        files.append(File.generated(config, path, content="\n".join(parts)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Mend the links that leave the site: the first page stands in for the README."""
    markdown = markdown.replace("](../README.md", "](index.md")
    return re.sub(r"\[([^]]+)\]\(\.\./([^)]+)\)", r"\1 (`\2` in the repository)", markdown)
