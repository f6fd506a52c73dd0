"""The manual's `sh` and `python` blocks run as written, page by page, in an empty folder."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import pandalus
from pandalus.cli.main import build_app

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block whose first line is "# NAME.toml" is a file that the reader is told to write.
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the commands are run by sh")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_and_code_run(page, tmp_path):
    # As on a new machine, with no CmdStan.
    environment = {k: v for k, v in os.environ.items() if k not in ("CMDSTAN", "CONDA_PREFIX")}
    environment |= {"PANDALUS_CACHE": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    script = ["import pathlib, subprocess"]
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            script.append(f"subprocess.run(['sh', '-ec', {code!r}], check=True)")
        elif language == "python":
            script.append(code)
        elif file := re.match(r"# (\S+\.toml)\n", code):
            script.append(f"pathlib.Path({file[1]!r}).write_text({code!r}, encoding='utf-8')")
    subprocess.run(
        [sys.executable, "-c", "\n".join(script)], cwd=tmp_path, env=environment, check=True
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_to_a_heading_find_it(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}

    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text(encoding="utf-8"))
    assert [(f, a) for f, a in links if a not in anchors(page.parent / f if f else page)] == []


def written_as_code():
    """Every code block and inline code span of the manual."""
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    return "\n".join(re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL))


def flags_by_command():
    import typer.main

    commands = typer.main.get_command(build_app()).commands
    return {
        name: {
            flag
            for part in (c, *getattr(c, "commands", {}).values())
            for p in part.params
            for flag in p.opts
            if "--" in flag
        }
        for name, c in commands.items()
    }


def test_the_manual_names_every_command_flag_and_call():
    code, flags = written_as_code(), flags_by_command()
    wanted = [rf"pandalus {command}(?![\w-])" for command in flags]
    wanted += [rf"(?<![\w-]){flag}(?![\w-])" for flag in set().union(*flags.values())]
    for name in pandalus.__all__:
        is_call = inspect.isfunction(getattr(pandalus, name))
        wanted.append(rf"(`|pandalus\.){name}" + (r"\(" if is_call else r"\b"))
    assert [pattern for pattern in wanted if not re.search(pattern, code)] == []


def test_the_manual_gives_a_command_no_flag_that_it_lacks():
    flags = flags_by_command()
    lines = re.findall(r"pandalus ([a-z-]+) ([^`\n#]*)", written_as_code())
    used = {(c, flag) for c, rest in lines if c in flags for flag in re.findall(r"--[\w-]+", rest)}
    assert len(used) > 20
    assert [(c, flag) for c, flag in used if flag not in flags[c] | {"--help"}] == []
