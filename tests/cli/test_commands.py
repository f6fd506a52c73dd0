import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import pandalus
from pandalus.cli.main import main

TABLE = "year,catch,survey\n2000,10,5\n2001,12,4.5\n2002,11,4.8\n2003,13,4.1\n2004,12,4.3\n"
QUICK = ["--engine", "embedded", "--no-report"]


@pytest.fixture(autouse=True)
def stock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stock.csv").write_text(TABLE)
    return tmp_path / "stock.csv"


def test_help_loads_no_heavy_library():
    script = "import sys; from pandalus.cli.main import main; main(['--help']); print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"surplus", "length", "sex-structured", "budget", "advise", "check"} <= set(words)
    assert not {"numpy", "pandas", "scipy", "pydantic", "stanli"} & set(words)


def test_a_fit_ends_with_the_status_and_advice_follows(capsys):
    assert main(["surplus", "stock.csv", *QUICK]) == 0
    out, err = capsys.readouterr()
    assert "At the start of 2005, B/Bmsy is" in out
    assert "The fit converged" in out
    assert all(text in err for text in ("an index of", "Default priors", "embedded engine"))
    options = ["--catch", "5,10", "--catch-by-year", "1,2", "--f", "1", "--rule", "ices,nafo"]
    assert main(["advise", "stock-run", *options, "--set", "nafo.h=0.75"]) == 0
    assert "Catch options for 2005" in capsys.readouterr().out
    risk = pd.read_csv("stock-run/risk.csv")
    names = ["catch=5", "catch=10", "catch=1/2", "f=1", "ices", "nafo"]
    assert risk["scenario"].unique().tolist() == names
    assert risk.columns.tolist() == [
        "scenario",
        "year",
        "catch",
        *pandalus.load("stock-run").status.columns[1:],
        *("blim", "btrigger", "flim"),
    ]


def test_the_status_comes_before_the_figures_and_advice_draws_only_its_own(capsys, monkeypatch):
    printed, drawn = [], []

    def draw_all(figures):
        printed.append(capsys.readouterr().out)
        drawn.append({figure.name for figure in figures})
        return [bytes(20)] * len(figures)

    monkeypatch.setattr("pandalus.report.page.draw_all", draw_all)
    assert main(["surplus", "stock.csv", "--engine", "embedded", "--draws", "50"]) == 3
    assert "B/Bmsy is" in printed[0] and "Doubts" in printed[0] and "kobe" in drawn[0]
    assert main(["advise", "stock-run", "--catch", "5,10"]) == 0
    assert main(["report", "stock-run"]) == 0
    assert drawn[1:] == [{"projections", "risk"}, set()]


def test_an_unfit_run_is_saved_exits_with_3_and_warns_in_its_advice(capsys, stock):
    for _ in range(2):
        assert main(["surplus", "stock.csv", "--draws", "10", *QUICK]) == 3
    assert (stock.parent / "stock-run-2/posterior.nc").is_file()
    capsys.readouterr()
    assert main(["advise", "stock-run"]) == 0
    assert "unfit for advice" in capsys.readouterr().out


def test_a_side_question_and_a_read_only_run_leave_the_advice_alone(capsys, stock, monkeypatch):
    main(["surplus", "stock.csv", "--draws", "20", *QUICK])
    assert main(["advise", "stock-run", "--catch", "5"]) == 0
    before = {file: file.read_bytes() for file in (stock.parent / "stock-run").glob("*.*")}
    flags = "--rule ices-msy,dfo,index --set ices-msy.target=0.8 --cap-down 0.3 --out side"
    assert main(["advise", "stock-run", *flags.split()]) == 0
    assert pd.read_csv("side/catch_options.csv")["scenario"].tolist() == [
        "ices-msy",
        "dfo",
        "index",
    ]

    def refuse(file, content, write=Path.write_bytes):
        if "stock-run" in file.parts:  # in place of permissions, which do not bind an administrator
            raise PermissionError(13, "Permission denied")
        return write(file, content)

    capsys.readouterr()
    with monkeypatch.context() as read_only:
        read_only.setattr(Path, "write_bytes", refuse)
        assert main(["advise", "stock-run", "--catch", "7"]) == 0
    out, err = capsys.readouterr()
    assert "catch=7" in out and "not saved" in err
    assert {file: file.read_bytes() for file in before} == before


def test_show_prints_only_the_data_or_the_program(capsys, stock):
    assert main(["surplus", "stock.csv", "--show-data"]) == 0
    shown = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(shown, pd.read_csv(stock), check_dtype=False)
    assert main(["surplus", "stock.csv", "--show-stan"]) == 0
    assert capsys.readouterr().out == pandalus.show_stan(stock)
    assert list(stock.parent.iterdir()) == [stock]


def test_examples_are_listed_and_copied_but_never_over_a_file(capsys):
    assert main(["examples"]) == 0
    assert "west-greenland-no-predation" in capsys.readouterr().out
    assert main(["examples", "skagerrak", "mine"]) == 0
    assert pandalus.show_stan("mine/assessment.toml") == pandalus.show_stan("skagerrak")
    assert main(["examples", "west-greenland", "mine"]) == 2


@pytest.mark.parametrize(
    ("arguments", "table", "message"),
    [
        ("surplus absent.csv", TABLE, "absent.csv"),
        ("surplus skagerak", TABLE, "Did you mean 'skagerrak'"),
        ("length skagerrak", TABLE, "pandalus surplus"),
        ("surplus stock.csv", TABLE.replace("catch", "kaught"), "catch"),
        ("surplus stock.csv", TABLE.replace("2001", "2000"), "2000"),
        ("surplus stock.csv", TABLE.replace("2002,11,4.8\n", ""), "2002"),
        ("surplus stock.csv", TABLE.replace(",11,", ",-11,"), "negative"),
        ("surplus stock.csv", TABLE.replace("4.8", "0"), "above zero"),
        ("surplus stock.csv --engine stan", TABLE, "engine"),
        ("surplus stock.csv --chains 0", TABLE, "chains"),
        ("advise . --catch 5", TABLE, "not a run"),
        ("advise . --set ice.target=1", TABLE, "one of ices, ices-msy"),
        ("advise . --catch five", TABLE, "--catch five"),
        ("advise . --catch 8,000", TABLE, "Write 8000"),
        ("surplus stock.csv", "year,catch,survey\n2000,1,\n2001,1,\n2002,1,5\n", "two values"),
        ("report absent", TABLE, "not a run"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(arguments, table, message, stock, capsys):
    stock.write_text(table)
    assert main(arguments.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("Error:")) == ("", 1)
    assert message in err.splitlines()[-1]
    assert list(stock.parent.iterdir()) == [stock]
