"""Follow a page of the manual as its reader would, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TUTORIAL = ROOT / "docs" / "tutorial.md"
BLOCK = re.compile(r"^```(sh|python|toml|diff)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(page, folder):
    """Run the page's `sh` and `python` blocks, and return what they printed.

    A block whose first line is "# NAME.toml" is a file to write, or in a `diff` one to edit.
    """
    # As on a new machine, with no CmdStan.
    environment = {k: v for k, v in os.environ.items() if k not in ("CMDSTAN", "CONDA_PREFIX")}
    environment |= {"PANDALUS_CACHE": str(folder / "cache"), "HOME": str(folder)}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    script, files = ["import pathlib, subprocess"], {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            script.append(f"subprocess.run(['sh', '-ec', {code!r}], check=True)")
        elif language == "python":
            script.append(code)
        elif file := re.match(r"# (\S+\.toml)\n", code):
            name = file[1]
            files[name] = code if language == "toml" else edited(files[name], code)
            script.append(f"pathlib.Path({name!r}).write_text({files[name]!r}, encoding='utf-8')")
    command = [sys.executable, "-c", "\n".join(script)]
    return subprocess.check_output(command, cwd=folder, env=environment, encoding="utf-8")


def edited(text, diff):
    for old, new in re.findall(r"^-(.*)\n\+(.*)", diff, re.MULTILINE):
        assert text.count(old) == 1
        text = text.replace(old, new)
    return text
