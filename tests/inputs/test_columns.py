"""Columns that could pass for an index, catches in parts, and slips. All data are simulated."""

import io
import logging
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pandalus
from pandalus.inputs.assessment import assessment_text
from pandalus.inputs.writing import csv_text
from pandalus.models.loading import open_model

FOLDER = Path(__file__).parents[1] / "cases" / "columns"
CASES = pd.read_csv(FOLDER / "cases.csv").set_index("input")
REFUSED = {
    "official.csv": "column 'statlant 21'",
    "smoothed.csv": "column 'survey 3-yr mean'.*smoothing",
    "logged.csv": "column 'log cpue'.*logarithm",
    "countries.csv": "column 'norway'.*among the columns of the catch.*Norway = \"fleet\"",
    "unit_slip.csv": r"'catch' of 2024 is over 100 times.*confirmed = \{ \"catch\" = \[2024\]",
}

RNG = np.random.default_rng(5)
YEAR = np.arange(2001, 2019)
A, B, C = (RNG.lognormal(level, 0.25, 18).round() for level in (8, 8.5, 7))
CATCH = A + B + C
SURVEY, CPUE = (RNG.lognormal(level, 0.3, 18).round() for level in (10, 5.5))
CV = RNG.integers(10, 30, 18) / 100
SDLOG = np.sqrt(np.log(1 + CV**2))
CLEAN = (YEAR, CATCH, SURVEY)
TWIN = 50 * CPUE  # a second index on the scale of the first, as the length model wants


def text(header, *columns):
    """A header of one line or several, over columns that may differ in length."""
    frame = pd.concat(map(pd.Series, columns), axis=1)
    return f"{header}\n{frame.to_csv(index=False, header=False, float_format='%.10g')}"


def stacked(header, *blocks):
    """Blocks of columns, one below the other."""
    return header + "".join(text("", *np.broadcast_arrays(*block)) for block in blocks)


@pytest.fixture
def show(tmp_path):
    def show(content, **settings):
        (tmp_path / "a.csv").write_text(content, encoding="utf-8")
        return pandalus.show_data(tmp_path / "a.csv", settings=settings)["series"]

    return show


def assert_holds(frame, *columns):
    np.testing.assert_allclose(frame, pd.concat(map(pd.Series, columns), axis=1), rtol=1e-9)


def warnings(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.mark.parametrize("model", ["surplus", "length"])
@pytest.mark.parametrize("name", CASES.index)
def test_a_case_is_read_rightly_or_refused_with_its_cause(name, model):
    if name in REFUSED:
        assert CASES["may_refuse"][name] == "yes"
        with pytest.raises(pandalus.InputError, match=REFUSED[name]):
            pandalus.show_data(FOLDER / name, model=model)
        return
    expected = pd.read_csv(FOLDER / CASES["expected"][name])
    if (name, model) == ("se_with_unit.csv", "length"):
        expected["survey"] *= 1000  # this model takes an index in the unit of the catch
    for given in (FOLDER / name, pd.read_csv(FOLDER / name)):
        np.testing.assert_allclose(pandalus.show_data(given, model=model)["series"], expected)


@pytest.mark.parametrize("name", [name for name in CASES.index if name not in REFUSED])
def test_init_writes_a_file_that_reads_as_the_case_does(name, tmp_path):
    file = pandalus.init(FOLDER / name, out=tmp_path / "a.toml")
    expected = pd.read_csv(FOLDER / CASES["expected"][name])
    np.testing.assert_allclose(pandalus.show_data(file)["series"], expected)


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("Nýting", (CATCH / SURVEY).round(3), "the catch over 'Survey'"),
        ("Removal index", (100 * CATCH / SURVEY).round(1), "the catch over 'Survey'"),
        ("U", (CATCH / np.roll(SURVEY, 1))[1:].round(3), "the catch over last year's"),
        ("Biomass (kt)", (SURVEY / 1000).round(1), "a copy"),
        ("lnB", np.log(SURVEY).round(2), "logarithm"),
        ("Transformed", np.log10(SURVEY).round(3), "logarithm of 'Survey'"),
        ("CPUE (log scale)", np.log(CPUE), "logarithm"),
        ("Survey MA3", pd.Series(SURVEY).rolling(3, center=True).mean(), "running mean"),
        ("Index A", np.exp(pd.Series(np.log(SURVEY)).rolling(2).mean()), "running mean"),
        ("Glattet indeks", CPUE, "smoothing"),
        ("Females (%)", CPUE / 10, "percentage"),
        ("Hunner", [f"{cv:.0%}" for cv in CV], "percentages"),
        ("FAO", (CATCH * RNG.uniform(0.88, 1, 18)).round(), "follows the catch"),
        ("Kokt", (CATCH * RNG.uniform(0.45, 0.55, 18)).round(), "follows the catch"),
        ("Assessment year", YEAR + 1, "years"),
        ("Year class", YEAR - 2, "years"),
    ],
)
def test_evidence_against_an_index_is_named(show, name, values, why):
    values = np.r_[np.nan, values] if len(values) < 18 else values
    content = text(f"Year,Catch,Survey,{name}", *CLEAN, values)
    with pytest.raises(pandalus.InputError, match=f'{why}.* = "unused" }}'):
        show(content)
    assert_holds(show(content, data={"roles": {name: "unused"}}), *CLEAN)
    assert_holds(show(content, indices={"survey": {}}), *CLEAN)


@pytest.mark.parametrize(
    "name",
    ["Værdi (mio. DKK)", "Valeur ($)", "k€", "Landed (1000 NOK)", "FishingPressure", "herav kokt"],
)
def test_money_and_parts_are_left_out(show, name):
    assert_holds(show(text(f"Year,Catch,Survey,{name}", *CLEAN, CPUE)), *CLEAN)


@pytest.mark.parametrize(
    "header",
    [
        "År,Fangst Norge,Danmark,Sverige,Tokt",
        "Year,DK,NO,Landings Sweden,Survey",
        "Year,Landings (Denmark),Norway,Sweden,Survey",
        "Year,Landings,Industrial,Discards,Survey",
        "Year,Catch Denmark,Norway,Sweden,RV",
    ],
)
def test_a_place_among_the_catches_is_refused_and_the_remedy_is_right(show, header):
    content = text(header, YEAR, A, B, C, SURVEY)
    with pytest.raises(pandalus.InputError, match='among the columns of the catch.* = "fleet"'):
        show(content)
    roles = dict.fromkeys(header.split(",")[1:4], "fleet")
    assert_holds(show(content, data={"roles": roles}), *CLEAN)


Q = [np.round(CATCH * share) for share in (0.1, 0.2, 0.3)]
Q.append(CATCH - sum(Q))
NONE = np.full(18, np.nan)
LAYOUTS = {
    "groups": text(",Landinger (t),,,Tokt\nÅr,DK,NO,SE,Reke", YEAR, A, B, C, SURVEY),
    "merged cells": text(
        ",Catch,Catch,Catch,\nYear,Trawl,Small vessels,Bycatch,Survey", YEAR, A, B, C, SURVEY
    ),
    "title and total": text(
        "Shrimp\n,Captures,,,,Relevé\nAnnée,QC,NB,TN,Total,Biomasse", YEAR, A, B, C, CATCH, SURVEY
    ),
    "repeated names": text(
        ",Landings,,Discards,,Effort,,\nYear,DK,NO,DK,NO,DK,NO,Survey",
        YEAR,
        A,
        B,
        C - 9,
        9 + 0 * C,
        CPUE,
        CPUE,
        SURVEY,
    ),
    "groups and units": text(",Landings,,,\nYear,DK,NO,FO,Survey\n,t,t,t,t", YEAR, A, B, C, SURVEY),
    "groups below": text("Year,Landings,,,Survey\n,DK,NO,SE,", YEAR, A, B, C, SURVEY),
    "a title off the edge": text(",Catch data,\nYear,Catch,frs", *CLEAN),
    "units": text(
        "Year,Landings (kt),Discards (kg),Survey", YEAR, (A + B) / 1000, C * 1000, SURVEY
    ),
    "included": text("År,Landinger inkl. utkast,Utkast,Tokt", YEAR, CATCH, C, SURVEY),
    "excluded": text("Year,Catch (excl. discards),Discards,Survey", YEAR, A + B, C, SURVEY),
    "of which": text("Year,Landings,of which discards,Survey", YEAR, CATCH, C, SURVEY),
    "marks": text(
        "Year,Catch,Survey",
        YEAR,
        [
            f"{c:.0f}{m}"
            for c, m in zip(CATCH, ["p", " (p)", " e", " prel.", " a)", " P"] * 3, strict=True)
        ],
        SURVEY,
    ),
    "quarters": stacked(
        "År,Kvartal,Fangst,Tokt",
        *((YEAR, f"K{n}", q, SURVEY if n == 3 else NONE) for n, q in enumerate(Q, 1)),
    ),
    "countries": stacked(
        "Year,Country,Landings,Survey",
        *((YEAR, n, c, SURVEY) for n, c in (("DK", A), ("NO", B), ("SE", C))),
    ),
    "with totals": stacked(
        "Year,Fleet,Catch,Survey",
        (YEAR, "a", A, NONE),
        (YEAR, "b", B + C, NONE),
        (YEAR, "Total", CATCH, SURVEY),
    ),
    "two keys": stacked(
        "Year,Pays,Trimestre,Landings,Discards,Survey",
        (YEAR, "F", 1, A, 0, NONE),
        (YEAR, "F", 2, B, 5, NONE),
        (YEAR, "E", 1, C - 5, 0, NONE),
        (YEAR, "", "", NONE, NONE, SURVEY),
    ),
    "long": stacked(
        "år,variable,value,enhet",
        (YEAR, "landinger", A + B, "tonn"),
        (YEAR, "utkast", C * 1000, "kg"),
        (YEAR, "tokt", SURVEY, ""),
    ),
    "long, units in names": stacked(
        "year,series,value",
        (YEAR, "Landings (kt)", (A + B) / 1000),
        (YEAR, "Discards (t)", C),
        (YEAR, "survey", SURVEY),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_whole_catch_and_the_index(show, name):
    assert_holds(show(LAYOUTS[name]), *CLEAN)


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (
            text(",Catch,,\nYear,Official,Estimated,Survey", YEAR, A, CATCH, SURVEY),
            "another estimate",
        ),
        (
            text(",Catch,,\nYear,FAO,Ours,Survey", YEAR, CATCH - C / 4, CATCH, SURVEY),
            "another estimate",
        ),
        (text("Year,Catch,North index,South index,Index", YEAR, CATCH, A, B, A + B), "the sum of"),
        (
            stacked("Year,Area,Catch,Survey", (YEAR, "a", A, SURVEY), (YEAR, "b", B, CPUE)),
            "another value",
        ),
        (
            stacked("Year,Area,Catch", (YEAR, "a", A), (YEAR, "b", B), (YEAR, "ab", A + B)),
            "total of others",
        ),
        (
            stacked("Year,Area,Catch,Unit", (YEAR, "a", A, "t"), (YEAR, "b", B, "kg")),
            "both 'kg' and 't'",
        ),
        (stacked("Year,Version,Catch", (YEAR, "old", A), (YEAR, "new", B)), 'slip.*parts.*"fleet"'),
        (text("Year,Landings,Discards (included),Survey", YEAR, A, C, SURVEY), "already"),
        (text("Year,TAC,Survey", YEAR, A, SURVEY), r"no column 'catch'\. Known: tac, survey"),
    ],
    ids=range(9),
)
def test_what_may_not_be_added_up_is_refused(show, content, why):
    with pytest.raises(pandalus.InputError, match=why):
        show(content)


def test_a_group_of_indices_does_not_take_in_the_countries_after_it(show):
    with pytest.raises(pandalus.InputError, match="among the columns of the catch"):
        show(text(",Survey,,,Landings\nYear,Biomass,Sweden,Norway,Denmark", YEAR, SURVEY, A, B, C))


def test_a_last_year_that_lacks_a_quarter_is_unknown(show, caplog):
    content = LAYOUTS["quarters"].rstrip().rpartition("\n")[0]
    assert_holds(show(content), YEAR, CATCH[:-1], SURVEY)
    assert "total of 2018 is taken as unknown" in warnings(caplog)


def test_effort_is_added_up_as_the_catch_is(show):
    content = stacked("Year,Month,Catch,Hours", (YEAR, 1, A, 10), (YEAR, 2, B, CPUE))
    frame = show(content, indices={"cpue": {"effort": "hours"}})
    assert_holds(frame, YEAR, A + B, (A + B) / (10 + CPUE))


def test_series_with_years_of_their_own(show):
    late, gap = np.r_[NONE[:4], SURVEY[4:]], np.where(YEAR % 2, CPUE, np.nan)
    for header in ("Year,Catch,,Year,Survey", "År,Fangst,,Toktår,Indeks"):
        assert_holds(show(text(header, YEAR, CATCH, NONE, YEAR[4:], SURVEY[4:])), YEAR, CATCH, late)
    vectors = CATCH[:-1], YEAR[:-1], SURVEY, YEAR + 0.5, CPUE[::2], YEAR[::2] + 0.25
    frame = show(text("obsC,timeC,obsI1,timeI1,obsI2,timeI2", *vectors))
    assert_holds(frame, YEAR, CATCH[:-1], SURVEY, [0.5] * 18, gap, gap * 0 + 0.25)
    frame = show(text("timeC,obsC,timeI,obsI", YEAR[:-1], CATCH[:-1], YEAR[1:], SURVEY[1:]))
    assert_holds(frame.iloc[:, :3], YEAR, CATCH[:-1], np.r_[np.nan, SURVEY[1:]])


@pytest.mark.parametrize(
    ("header", "errors"),
    [
        ("Survey,SE (%)", 100 * CV),
        ("Survey,survey_se_pct", 100 * CV),
        ("Survey,Survey SE (%)", 100 * CV),
        ("Tokt,Standardfeil %", 100 * CV),
        ("Survey,SE", [f"{cv:.0%}" for cv in CV]),
        ("Survey (t),Survey SE (t)", CV * SURVEY),
        ("Survey (t),SD (kt)", CV * SURVEY / 1000),
        ("survey_kt,se_kt", CV * SURVEY),
        ("CPUE (kg/h),SE (kg/h)", CV * SURVEY),
    ],
)
def test_an_error_is_read_in_its_unit(show, header, errors):
    assert_holds(show(text(f"Year,Catch,{header}", *CLEAN, errors)), *CLEAN, SDLOG)


def test_the_remedy_for_large_errors_is_one_that_gives_a_plausible_cv(show):
    for errors, right, wrong in ((100 * CV, "cv", "natural se"), (CV * SURVEY, "natural se", "cv")):
        content = text("Year,Catch,Survey,SE", *CLEAN, errors)
        with pytest.raises(pandalus.InputError, match=f'SE = "{right}"') as refusal:
            show(content)
        assert f'"{wrong}"' not in str(refusal.value)
        assert_holds(show(content, data={"roles": {"SE": right}}), *CLEAN, SDLOG)


def test_errors_go_with_the_index_of_their_group(show):
    content = text(",,Survey,,CPUE\nYear,Catch,Biomass,CV,Trawlers", *CLEAN, CV, CPUE)
    assert_holds(show(content), *CLEAN, SDLOG, CPUE)


def test_jabbas_errors_are_paired_by_position_where_the_names_differ(caplog):
    def shown(*names):
        tables = {
            "file": pd.DataFrame({"Yr": YEAR, "Total": CATCH}),
            "indices_file": pd.DataFrame({"Yr": YEAR, "early": SURVEY, "late": CPUE}),
            "se_file": pd.DataFrame({"Yr": YEAR, **dict(zip(names, (CV, SDLOG), strict=False))}),
        }
        return pandalus.show_data(tables)["series"]

    assert_holds(shown("CV1", "CV2"), *CLEAN, CV, CPUE, SDLOG)
    assert "cv1 with early, cv2 with late" in warnings(caplog)
    assert_holds(shown("late", "early"), *CLEAN, SDLOG, CPUE, CV)
    for names in (["CV1"], ["late", "CV2"]):
        with pytest.raises(pandalus.InputError, match="same names"):
            shown(*names)


@pytest.mark.parametrize("column", ["catch", "survey"])
def test_a_slip_of_unit_is_refused_until_it_is_confirmed(show, caplog, column):
    frame = pd.DataFrame({"year": YEAR, "catch": CATCH, "survey": SURVEY})
    frame.loc[7, column] *= 1000
    with pytest.raises(pandalus.InputError, match=f"row 9.*'{column}' of 2008 is over 100 times"):
        show(csv_text(frame))
    assert show(csv_text(frame), data={"confirmed": {column.title(): [2008]}}).equals(frame)
    assert not warnings(caplog)
    frame.loc[8, column] *= 1000
    assert show(csv_text(frame)).equals(frame) and "-fold from 20" in warnings(caplog)


def test_a_saved_run_is_not_refused_for_a_great_value(tmp_path):
    (tmp_path / "data").mkdir()
    slip = np.r_[CATCH[:-1], 1e9]
    (tmp_path / "data/series.csv").write_text(text("year,catch,survey", YEAR, slip, SURVEY))
    saved = 'model = "surplus"\n[indices.survey]\n[data]\nfile = "data/series.csv"\nmissing = []\n'
    file = tmp_path / "assessment.toml"
    for _ in range(2):  # as release 0.2 saved it, and as that is saved again
        file.write_text(saved)
        assert_holds(pandalus.show_data(file)["series"], YEAR, slip, SURVEY)
        saved = assessment_text(open_model(file).settings)


def test_a_code_in_a_covariate_gets_a_warning(show, caplog):
    for last in (5.5, 99.99):
        assert "code" not in warnings(caplog)
        content = text("Year,Catch,Survey,temp", *CLEAN, np.r_[20 * CV[1:], last])
        show(content, covariates={"temp": {"acts_on": "productivity"}})
    assert "99.99 in 2018 looks like a code" in warnings(caplog)


@pytest.mark.parametrize("model", ["surplus", "length"])
@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (text("Year,Catch,Survey,survey_cv", *CLEAN, CV), {}),
        (text("Year,Catch,Survey,SE (%),Time", *CLEAN, 100 * CV, YEAR + 0.5), {}),
        (
            text("Year,Catch,Survey,survey_se", *CLEAN, CV * SURVEY),
            {"data": {"roles": {"survey_se": "natural se"}}},
        ),
        (
            text("Year,Landings,Discards,Survey", YEAR, CATCH, C, SURVEY),
            {"data": {"roles": {"Discards": "unused"}}},
        ),
        (
            text("Vuosi,Saalis,Survey", YEAR, CATCH, np.r_[-999, SURVEY[1:]]),
            {"data": {"columns": {"Vuosi": "year", "Saalis": "catch"}, "missing": [-999]}},
        ),
        (
            text("Year,Catch,Hours", YEAR, CATCH, B / 5000),
            {"indices": {"cpue": {"effort": "Hours"}}},
        ),
        (LAYOUTS["quarters"], {}),
        (
            text("Year,Catch,Hours,CPUE", YEAR, CATCH[:-1], B / 5000, CPUE),
            {"indices": {"cpue": {"effort": "Hours"}}},
        ),
    ],
    ids=range(8),
)
def test_saved_settings_read_the_original_table(tmp_path, content, settings, model):
    (tmp_path / "mine.csv").write_text(content, encoding="utf-8")
    first = open_model(tmp_path / "mine.csv", model, settings)
    (tmp_path / "data").mkdir()
    (tmp_path / "data/series.csv").write_text(csv_text(first.tables["series"]))
    saved = assessment_text(first.settings)
    for file in ("data/series.csv", "mine.csv"):
        (tmp_path / "a.toml").write_text(saved.replace("data/series.csv", file), encoding="utf-8")
        again = open_model(tmp_path / "a.toml")
        pd.testing.assert_frame_equal(again.tables["series"], first.tables["series"])
        assert assessment_text(again.settings) == saved


@pytest.mark.parametrize("model", ["surplus", "length"])
def test_only_an_index_without_evidence_is_a_guess(model, tmp_path):
    def guesses(header, *columns, **settings):
        frame = pd.read_csv(io.StringIO(text(header, *columns)))
        indices = open_model(frame, model, settings).settings.indices
        return [name for name, index in indices.items() if index.guessed]

    assert guesses("year,catch,survey,frs", *CLEAN, TWIN) == ["frs"]
    assert guesses("year,catch,a,b", *CLEAN, TWIN) == ["a", "b"]
    assert not guesses("year,catch,survey,cpue", *CLEAN, TWIN)
    assert not guesses("year,catch,frs,tac", *CLEAN, TWIN)
    assert not guesses("year,catch,a,b", *CLEAN, TWIN, indices={"a": {}, "b": {}})
    assert not guesses("year,catch,survey,b", *CLEAN, TWIN, data={"roles": {"b": "index"}})
    (tmp_path / "a.csv").write_text(text("year,catch,survey,frs", *CLEAN, TWIN))
    started = tomllib.loads(pandalus.init(tmp_path / "a.csv", model=model).read_text())
    assert started["indices"] == {"survey": {}, "frs": {"guessed": True}}


def test_the_doubt_of_a_guess_is_saved_with_the_run(tmp_path):
    frame = pd.DataFrame({"year": YEAR, "catch": CATCH, "survey": SURVEY, "frs": CPUE})
    run = pandalus.fit(frame, engine="embedded", chains=1, draws=20)
    run.save(tmp_path / "run")
    for doubts in (run.doubts, pandalus.load(tmp_path / "run").doubts):
        assert "'frs'" in doubts.set_index("check")["sentence"]["guessed_index"]


def test_a_path_in_an_assessment_file_may_start_at_home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "a.csv").write_text(text("year,catch,survey", *CLEAN))
    (file := tmp_path / "elsewhere" / "a.toml").parent.mkdir()
    for path in ("~/a.csv", "~\\a.csv"):
        file.write_text(f"model = 'surplus'\n[data]\nfile = '{path}'")
        assert_holds(pandalus.show_data(file)["series"], *CLEAN)


@pytest.mark.slow
@pytest.mark.parametrize("panel", ["ram_legacy", "surveys"])
def test_no_real_stock_is_refused(outside_data, panel):
    for _, stock in pd.read_csv(outside_data / panel / "panel.csv").groupby("stock"):
        table = stock[["year", "catch", "survey"]]
        for name in ("survey", "unnamed series"):
            shown = pandalus.show_data(table.rename(columns={"survey": name}))["series"]
            np.testing.assert_allclose(shown, table)
