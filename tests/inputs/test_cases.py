"""Tables as working groups keep them, each against the table that it must give. All simulated."""

import io
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import pandalus
from pandalus.cli.main import main
from pandalus.models.loading import open_model

FOLDER = Path(__file__).parents[1] / "cases" / "tables"
EXPECTED = dict(pd.read_csv(FOLDER / "cases.csv")[["input", "expected"]].values)
REFUSED = {
    "text_number.xlsx": "row 4, column 'catch': '7.247' is ambiguous.*decimal =",
    "formulas.xlsx": "row 28, column 'catch'.*formula that has not been calculated.*recalculate",
}
READ = [name for name in EXPECTED if name not in REFUSED]


def assert_is_case(table, name):
    pd.testing.assert_frame_equal(table, pd.read_csv(FOLDER / EXPECTED[name]), check_dtype=False)


@pytest.mark.parametrize("model", ["surplus", "length"])
@pytest.mark.parametrize("name", READ)
def test_through_the_command(name, model, tmp_path, capsys):
    path = FOLDER / name
    if path.suffix == ".toml":
        path = Path(shutil.copytree(FOLDER, tmp_path / "cases"), name)
        path.write_text(path.read_text().replace("surplus", model))
    assert main([model, str(path), "--show-data"]) == 0
    assert_is_case(pd.read_csv(io.StringIO(capsys.readouterr().out)), name)


@pytest.mark.parametrize("name", READ)
def test_through_python(name):
    assert_is_case(pandalus.show_data(FOLDER / name)["series"], name)
    if name.endswith(".csv"):
        assert_is_case(pandalus.show_data(pd.read_csv(FOLDER / name))["series"], name)


@pytest.mark.parametrize("model", ["surplus", "length"])
@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_known_is_refused(name, model):
    with pytest.raises(pandalus.InputError, match=REFUSED[name]):
        pandalus.show_data(FOLDER / name, model=model)
    assert main([model, str(FOLDER / name), "--show-data"]) == 2


def test_a_setting_settles_the_number_typed_as_text():
    shown = pandalus.show_data(FOLDER / "text_number.xlsx", settings={"data": {"decimal": ","}})
    assert_is_case(shown["series"], "text_number.xlsx")


def test_each_column_gets_a_line_before_a_fit_and_none_on_reopening(capsys, caplog):
    main(["surplus", str(FOLDER / "discards.csv"), "--show-data"])
    lines = [" ".join(line.split()) for line in capsys.readouterr().err.splitlines()]
    assert lines[:5] == [
        "The columns of discards.csv:",
        "Year the year",
        "Landings landings; added to the catch",
        "Discards discards; added to the catch",
        "survey an index of abundance",
    ]
    main(["surplus", str(FOLDER / "row_numbers.csv"), "--show-data"])
    assert "X       row numbers; not used" in capsys.readouterr().err
    caplog.clear()
    open_model(FOLDER / "discards.csv")
    assert "The columns" not in caplog.text


@pytest.mark.parametrize("name", [name for name in READ if not name.endswith(".toml")])
def test_init_writes_a_file_that_reads_as_the_table_does(name, tmp_path):
    written = pandalus.init(FOLDER / name, out=tmp_path / "elsewhere" / "a.toml")
    assert_is_case(pandalus.show_data(written)["series"], name)


def test_init_replaces_nothing_and_its_roles_can_be_edited(tmp_path, capsys):
    table = shutil.copy(FOLDER / "discards.csv", tmp_path)
    assert main(["init", table, "--model", "length"]) == 0
    file = Path(capsys.readouterr().out.strip())
    assert file == tmp_path / "discards.toml"
    edited = file.read_text().replace('= "discards"  #', '= "unused"  #')
    file.write_text(edited)
    assert main(["init", table]) == 2 and "exists already" in capsys.readouterr().err
    assert file.read_text() == edited
    catch = pandalus.show_data(file, model="length")["series"]["catch"]
    assert catch.tolist() == pd.read_csv(table)["Landings"].tolist()


def test_init_keeps_text_as_text(tmp_path):
    odd = ['a" = 1\n[priors]', "Þ.b # c", "x\\u0041'"]
    frame = pd.read_csv(FOLDER / "expected" / "clean.csv")
    first, second = (frame["survey"].sample(frac=1, random_state=seed).values for seed in (1, 2))
    frame = frame.assign(**{odd[0]: first, odd[1]: "text", odd[2]: second})
    frame.to_csv(table := tmp_path / "å 'b' #1.csv", index=False)
    settings = tomllib.loads(pandalus.init(table).read_text(encoding="utf-8"))
    assert settings["title"] == table.stem and settings["data"]["roles"][odd[1]] == "remark"
    assert list(settings) == ["model", "title", "data", "indices"]
    assert pandalus.show_data(table.with_suffix(".toml"))["series"].equals(
        pandalus.show_data(table)["series"]
    )


def test_init_marks_doubts_and_uses_effort_where_there_is_no_index(tmp_path, caplog):
    frame = pd.read_csv(FOLDER / "effort.csv").rename(columns={"survey": "recruits"})
    parts = frame.assign(catch_a=frame["catch"] - 100, catch_b=100).drop(columns="catch")
    parts.to_csv(table := tmp_path / "a.csv", index=False)
    file = pandalus.init(table)
    assert 'recruits = "unused"  # CHECK' in file.read_text() and "recruits" in caplog.text
    expected = frame[["year", "catch"]].assign(cpue=frame["catch"] / frame["effort"])
    pd.testing.assert_frame_equal(pandalus.show_data(file)["series"], expected, check_dtype=False)


def test_init_writes_nothing_for_a_table_that_cannot_be_fitted(tmp_path):
    with pytest.raises(pandalus.InputError, match="ambiguous"):
        pandalus.init(FOLDER / "text_number.xlsx", out=tmp_path / "a.toml")
    with pytest.raises(pandalus.InputError, match="pandalus examples"):
        pandalus.init(FOLDER / "tac.csv", model="budget", out=tmp_path / "a.toml")
    assert not list(tmp_path.iterdir())


def test_the_saved_tables_of_a_run_keep_the_indices_that_it_fitted(tmp_path):
    """Release 0.1 took every column for an index, and listed each in the settings that it saved."""
    table = pd.read_csv(FOLDER / "effort.csv").astype({"catch": float, "survey": float})
    for name in ("tac", "discards", "total", "survey_cv", "se", "low", "x", "date", "catch_rate"):
        table[name] = table["survey"] / (len(table.columns) + 1000)
    table.to_csv(tmp_path / "series.csv", index=False)
    listed = "".join(f"[indices.{name}]\n" for name in table.columns[2:])
    file = tmp_path / "assessment.toml"
    file.write_text(f'model = "surplus"\n[data]\nfile = "series.csv"\nmissing = []\n{listed}')
    pd.testing.assert_frame_equal(open_model(file).tables["series"], table)


def test_init_has_gaps_in_the_catch_estimated(tmp_path):
    table = FOLDER.parent / "advice" / "missing_catches.csv"
    file = pandalus.init(table, out=tmp_path / "a.toml")
    assert tomllib.loads(file.read_text())["catch"] == {"missing": "estimate"}
    assert pandalus.show_data(file)["series"]["catch"].equals(pd.read_csv(table)["catch"])
    in_tonnes = pd.read_csv(FOLDER / "tac.csv")
    in_tonnes.loc[3, "catch"] = None
    in_tonnes.to_csv(table := tmp_path / "b.csv", index=False)
    assert "[catch]" not in pandalus.init(table, model="length").read_text()  # it allows gaps
