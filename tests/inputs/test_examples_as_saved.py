"""Through the command line: each model reads its example in any form, and survives any damage."""

import random
import re
import shutil

import pytest
from support.table_forms import damage, random_form, write_form

from pandalus.cli.main import main
from pandalus.inputs.assessment import example_files, read_assessment

EXAMPLES = example_files()
FORMS = 6
SLIPS = 12
_PRIOR = re.compile(rb'(?<=")\w+\([^"\n]*\)(?=")')


@pytest.fixture(params=EXAMPLES)
def assessment(request, tmp_path):
    shutil.copytree(EXAMPLES[request.param].parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "assessment.toml"


@pytest.fixture
def show(assessment, capsys):
    model = read_assessment(assessment)["model"]

    def show(option="--show-data"):
        status = main([model, str(assessment), option])
        return status, *capsys.readouterr()

    return show


def tables_of(assessment):
    settings = assessment.read_text(encoding="utf-8")
    return sorted(path for path in assessment.parent.glob("*.csv") if f'"{path.name}"' in settings)


def test_the_data_are_shown_alike_in_every_form(assessment, show):
    status, expected, _ = show()
    assert status == 0 and expected.count("\n") > 10
    settings = assessment.read_text(encoding="utf-8")
    tables = {path: path.read_text(encoding="utf-8") for path in tables_of(assessment)}
    rng = random.Random(settings.splitlines()[1])
    for _ in range(FORMS):
        text, forms = settings, []
        for path, clean in tables.items():
            forms.append(form := random_form(rng.randrange(10**6)))
            saved = path.with_suffix(form.suffix)
            saved.write_bytes(write_form(clean, form))
            text = text.replace(f'"{path.name}"', f'"{saved.name}"')
        text = text.replace("\n", rng.choice(["\n", "\r\n"]))
        assessment.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        status, shown, errors = show()
        assert status == 0, (errors, forms)
        assert shown.splitlines() == expected.splitlines(), forms


def _damage_a_prior(content, seed):
    priors = list(_PRIOR.finditer(content))
    if not priors:
        return damage(content, seed)
    prior = random.Random(seed).choice(priors)
    return content[: prior.start()] + damage(prior[0], seed) + content[prior.end() :]


@pytest.mark.parametrize("part", ["table", "settings", "prior"])
def test_damage_gives_a_result_or_status_2(assessment, show, part):
    paths = tables_of(assessment) if part == "table" else [assessment]
    statuses = set()
    for seed in range(SLIPS):
        path = paths[seed % len(paths)]
        clean = path.read_bytes()
        path.write_bytes((_damage_a_prior if part == "prior" else damage)(clean, seed))
        status, shown, errors = show("--show-stan" if seed % 3 == 2 else "--show-data")
        assert (status, bool(shown), "Error: " in errors) in [(0, True, False), (2, False, True)]
        statuses.add(status)
        path.write_bytes(clean)
    assert 2 in statuses
