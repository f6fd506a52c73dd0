"""The manual's `sh` and `python` blocks run as written, page by page, in an empty folder."""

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


def test_the_reference_names_every_command_flag_and_call():
    import typer.main

    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = typer.main.get_command(build_app()).commands
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if "--" in flag}
    assert [name for name in (*commands, *flags, *pandalus.__all__) if name not in text] == []
