"""The manual's `sh` and `python` blocks run as written, page by page, in an empty folder."""

import ast
import inspect
import re
import sys

import pytest
from support.manual import ROOT, TUTORIAL, follow

import pandalus
from pandalus.cli.main import build_app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CALLS = {
    call.__qualname__: call
    for owner, names in [
        (pandalus, pandalus.__all__),
        (pandalus.priors, pandalus.priors.__all__),
        (pandalus.Run, ["draws", "summary", "save"]),
    ]
    for name in names
    if inspect.isfunction(call := getattr(owner, name))
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="the commands are run by sh")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if page != TUTORIAL], ids=lambda page: page.name
)
def test_the_commands_and_code_run(page, tmp_path):
    """The tutorial has a test file of its own."""
    follow(page, tmp_path)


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


def sections(documented):
    """The sections of a numpy-style docstring, by their titles."""
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section that have a description under them."""
    heads = re.findall(r"^(\S[^:\n]*).*\n    \S", section, re.MULTILINE)
    return [name for head in heads for name in re.findall(r"\w+", head)]


@pytest.mark.parametrize("name", CALLS)
def test_a_public_call_documents_its_parameters_its_result_and_an_example(name):
    call = CALLS[name]
    found, signature = sections(call), inspect.signature(call)
    parameters = [p for p in signature.parameters.values() if p.name != "self"]
    assert sorted(described(found.get("Parameters", ""))) == sorted(p.name for p in parameters)
    # The module `priors` says once what all its functions return.
    if signature.return_annotation not in (None, pandalus.priors.Prior):
        assert described(found["Returns"])
    example = ast.parse(found["Examples"].replace(">>> ", ""))
    (use,) = [
        node
        for node in ast.walk(example)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == call.__name__
    ]
    signature.replace(parameters=parameters).bind(*use.args, **{k.arg: k for k in use.keywords})


def test_the_reference_and_the_docstring_give_a_run_the_same_members():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    table = reference.partition("| On a `Run` |")[2].partition("\n\n")[0]
    listed = re.findall(r"`(\w+)", "".join(re.findall(r"^\|[^|]+", table, re.MULTILINE)))
    attributes = described(sections(pandalus.Run)["Attributes"])
    methods = [name.removeprefix("Run.") for name in CALLS if name.startswith("Run.")]
    assert sorted(listed) == sorted(attributes + methods)
    assert set(listed) <= {*dir(pandalus.Run), *pandalus.Run.__dataclass_fields__}
