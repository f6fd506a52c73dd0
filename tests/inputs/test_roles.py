"""What a column is taken for, by its name in several languages and by its values."""

import logging

import numpy as np
import pandas as pd
import pytest

from pandalus.errors import InputError
from pandalus.inputs.series import IndexColumns, SeriesData, read_series
from pandalus.inputs.source import Source

RNG = np.random.default_rng(3)
YEARS = np.arange(2000, 2012)
CATCH, SURVEY, OTHER = (RNG.lognormal(level, 0.3, 12).round() for level in (9, 11, 10))
PART = (CATCH * RNG.uniform(0.05, 0.3, 12)).round()
SMALL = RNG.uniform(0.1, 0.3, 12).round(2)
CLEAN = {"year": YEARS, "catch": CATCH, "survey": SURVEY}


def names(text):
    return [name.strip() for name in text.split(",")]


def series(table, indices=None, apart=None, **data):
    frames = {"file": pd.DataFrame(table)}
    if apart:
        frames["indices_file"] = pd.DataFrame(apart)
    listed = {name: IndexColumns(**keys) for name, keys in (indices or {}).items()}
    return read_series(Source(None, frames), SeriesData(**data), listed, catch_se=True)


def assert_gives(table, expected=CLEAN, **keywords):
    frame = series(table, **keywords).frame
    pd.testing.assert_frame_equal(frame, pd.DataFrame(expected), check_dtype=False)


def refusal(columns, **keywords):
    with pytest.raises(InputError) as error:
        series(columns, **keywords)
    return str(error.value)


@pytest.mark.parametrize(
    "name",
    names("""Effort, effort_std, Effort (1000 h), FishingEffort, effort index, hours, trawl_hours,
    days at sea, kWdays, n_vessels, Number of hauls, trawl (hours), hours per day, survey_effort,
    Innsats, fiskeinnsats, Indsats, tråltimer, Havdage, Sókn, togtímar, Effort de pêche, Heures,
    TAC, Agreed TAC, TAC (t), quota, Catch advice, Advised catch, catch_limit, tac_max, Kvote,
    Totalkvote, Kvoteråd, Rådgivning, Aflamark, Heildaraflamark, Kvóti, Ráðgjöf, TPA, Contingent,
    Total admissible des captures, temperature, bottom_temp, SST, min_temp, temperature_index,
    survey temperature, bottom (°C), Bunntemperatur, Botnhiti, Température, NAO, cod, cod_biomass,
    Torsk, Þorskur, Morue, consumption, F, Fbar, B/Bmsy, harvest rate, Price per kg, Stations,
    discard rate, Discards (%), Notes, Merknad, Bemærkninger, Athugasemdir, Remarques, month"""),
)
def test_a_column_that_is_no_index_is_left_out(name):
    assert_gives(CLEAN | {name: OTHER})


@pytest.mark.parametrize(
    "name",
    names("""cpue, LPUE, catch_rate, CatchRate, catch per effort, Catch per unit effort, catch/hour,
    catch_per_tow, catch_kg_h, landings per day, cpue_hours, trawl (kg/h), fangst per time,
    Fangstrate, fangst pr. indsats, Afli á togtíma, Afli á sóknareiningu, PUE, Taux de capture,
    captures par unité d'effort, total_biomass, survey_total, Totalbiomasse, total_abundance,
    lower_bay_survey, upper_bay, high_arctic, survey_catch, catch_index, Toktindeks, Stofnvísitala,
    Indice de biomasse, cod_survey, ice_survey, cpue_sd25, se_coast, cpue_no, large_vessel_cpue,
    swept area biomass, bra_ll1, frs, x, index, value, stock, joint_early, ssb, survey_2, survey_b,
    trap_survey, summer, night_survey, cpue_2_5, offshore_max_cpue, low_tide_survey,
    mean weight per tow, survey cpue hours, kg per station"""),
)
def test_an_index_may_have_the_word_of_another_role(name):
    frame = series(CLEAN | {name: OTHER}).frame
    np.testing.assert_array_equal(frame, np.column_stack([YEARS, CATCH, SURVEY, OTHER]))


@pytest.mark.parametrize(
    "name",
    names("""se, SE (log), s.e., survey SE, se_survey, SurveySE, survey_sd, survey_log_se,
    Std. error, survey_stderr, sdlog, Standardfeil, standardfejl, Staðalskekkja, Erreur type,
    survey_écart_type"""),
)
def test_standard_errors(name):
    assert_gives(CLEAN | {name: SMALL}, CLEAN | {"survey_se": SMALL})
    if name != "survey SE":
        assert "natural se" in refusal(CLEAN | {name: SMALL * SURVEY})
    expected = CLEAN | {"survey_se": np.sqrt(np.log(1 + SMALL**2))}
    assert_gives(CLEAN | {name: SMALL * SURVEY}, expected, roles={name: "natural se"})


@pytest.mark.parametrize(
    "name",
    names("""CV, survey_cv, error (CV), Survey CV (%), SurveyCV, survey.cv, RSE,
    cv_survey, Variasjonskoeffisient, Fráviksstuðull, Coefficient de variation"""),
)
def test_a_cv_becomes_a_log_scale_error(name):
    expected = CLEAN | {"survey_se": np.sqrt(np.log(1 + SMALL**2))}
    for cells in (SMALL, 100 * SMALL, [f"{100 * cv:.0f} %" for cv in SMALL]):
        assert_gives(CLEAN | {name: cells}, expected)


def test_errors_find_their_series():
    two = {"year": YEARS, "catch": CATCH, "survey_biomass": SURVEY, "cpue": OTHER}
    frame = series(two | {"survey_sd": SMALL, "catch_cv": SMALL / 10}).frame
    assert list(frame)[2:] == ["survey_biomass", "survey_biomass_se", "cpue", "catch_se"]
    assert "does not say what it belongs to" in refusal(two | {"cv": SMALL})
    assert "cpue_se" in series(two | {"cv": SMALL}, columns={"cv": "cpue_cv"}).frame
    assert "belongs to" in refusal({"year": YEARS, "catch": CATCH, "cv": SMALL, "survey": SURVEY})
    renamed = {"year": YEARS, "catch": CATCH, "a": SURVEY, "survey_sd": SMALL}
    assert_gives(renamed, CLEAN | {"survey_se": SMALL}, columns={"a": "survey"})
    both = CLEAN | {"se": SMALL * SURVEY, "cv": SMALL}
    assert_gives(both, CLEAN | {"survey_se": np.sqrt(np.log(1 + SMALL**2))})
    assert_gives(CLEAN | {"time": YEARS + 0.75}, CLEAN | {"survey_timing": 0.75})


@pytest.mark.parametrize(
    "pair",
    names("""low high, Lower Upper, survey_lower survey_upper, lo95 hi95, LCL UCL, ci_low ci_high,
    2.5% 97.5%, q05 q95, min max, biomass_low biomass_high, nedre øvre, lav høj, neðri efri,
    borne_inf borne_sup, IC_inférieur IC_supérieur"""),
)
def test_an_interval_is_left_out(pair):
    low, high = pair.split()
    assert_gives(CLEAN | {low: SURVEY * (1 - SMALL), high: SURVEY * (1 + 2 * SMALL)})


@pytest.mark.parametrize(
    "header",
    [
        "Year,Landings,Discards,Catch",
        "year,Total landings (t),Estimated discards (t),Estimated catch (t)",
        "year,landed,discarded,Total",
        "year,catch,discards,total_catch",
        "År,Landinger,Utkast,Totalfangst",
        "År,Landinger,Udsmid,I alt",
        "Ár,Landaður afli,Brottkast,Heildarafli",
        "Année,Débarquements,Rejets,Captures totales",
    ],
)
def test_landings_and_discards_are_added_unless_their_total_is_there(header, caplog):
    year, landings, discards, total = header.split(",")
    parts = {year: YEARS, landings: CATCH - PART, discards: PART}
    assert_gives(parts | {total: CATCH, "survey": SURVEY})
    if landings != "catch":
        assert_gives(parts | {"survey": SURVEY})
        assert_gives(parts | {"survey": SURVEY}, indices={"survey": {}})
    assert "WARNING" not in caplog.text


def test_discards_that_are_not_reported(caplog):
    discards = np.r_[np.nan, np.nan, PART[2:-1], np.nan]
    table = {"year": YEARS, "landings": CATCH, "discards": discards, "survey": SURVEY}
    assert_gives(table, CLEAN | {"catch": CATCH + np.r_[0, 0, PART[2:-1], np.nan]})
    assert "no catch in 2000 to 2001" in caplog.text
    assert "2000 is missing" in refusal(table | {"landings": discards, "discards": PART})
    assert "empty in years that have landings" in refusal(table | {"catch": CATCH + discards})


def test_countries_beside_their_total_are_no_indices():
    countries = {"year": YEARS, "Denmark": CATCH - 2 * PART, "NO": PART, "SE": PART}
    for total in ("Total", "catch", "Total landings"):
        assert_gives(countries | {total: CATCH, "TAC": OTHER, "survey": SURVEY})
    named = {"year": YEARS, "catch": CATCH, "catch_dk": CATCH - PART, "catch_se": PART}
    assert_gives(named | {"survey": SURVEY})
    assert "looks like a part" in refusal(countries | {"Total": 1.1 * CATCH, "survey": SURVEY})
    assert list(series(CLEAN | {"NO": OTHER, "SE": OTHER + PART}).frame)[3:] == ["no", "se"]


@pytest.mark.parametrize(
    "fleets",
    names(
        "north south, DK SE, no se_coast, small_vessels pots, catch_a catch_b, landings_a discards"
    ),
)
def test_fleets_are_added_without_what_is_no_catch(fleets):
    first, second = fleets.split()
    table = {"year": YEARS, first: CATCH - PART, second: PART}
    more = {"Kvote": OTHER, "effort": OTHER, "cpue": SMALL, "remarks": "ok", "vessel": "Havfisken"}
    assert_gives(table | more, apart={"year": YEARS, "survey": SURVEY, "remarks": "ok"})


@pytest.mark.parametrize(
    ("name", "unit"), [("catch_kt", "kt"), ("Total catch 1000 t", "kt"), ("Fangst tonn", "t")]
)
def test_a_unit_in_the_name_of_the_catch(name, unit):
    read = series({"year": YEARS, name: CATCH, "survey": SURVEY})
    assert read.unit == unit and list(read.frame) == list(CLEAN)


@pytest.mark.parametrize(
    "name", ["X", "X.1", "Unnamed: 0.1", "...1", "Nr.", "id", "index", "line_k"]
)
def test_row_numbers(name):
    assert_gives({name: np.arange(12, 24)} | CLEAN)
    assert_gives({"X": np.r_[np.nan, 13:24]} | CLEAN)
    assert_gives({"Unnamed: 0": np.arange(12), name: np.arange(12, 24)} | CLEAN)


@pytest.mark.parametrize(
    ("columns", "why"),
    [
        ({"recruitment": OTHER}, "does not show it to be an index"),
        ({"bycatch": PART}, "does not show it to be an index"),
        ({"survey_n": OTHER}, "may only describe 'survey'"),
        ({"discards": PART}, "may include these discards"),
        ({"total": OTHER}, "differs from 'catch'"),
        ({"a": 1000 * CATCH / SURVEY}, "the catch over 'survey'"),
        ({"a": CATCH / 1000}, "follows the catch"),
        ({"a": np.repeat(CATCH.reshape(3, 4).max(axis=1).round(-2), 4)}, "as a quota does"),
        ({"a": 3}, "same in every year"),
        ({"a": SMALL - 0.2}, "below zero"),
        ({"a": SURVEY * (1 - SMALL), "b": SURVEY * (1 + SMALL)}, "looks like a bound"),
        ({"survey_low": SURVEY[::-1]}, "both sides"),
        ({"cpue_se": SMALL, "cpue_no": OTHER}, "no index 'cpue'"),
        ({"effort_cpue": OTHER}, "the effort behind one"),
        ({"a": YEARS - 2}, "values are years"),
        ({"cpue_cv": SMALL}, "no index 'cpue'"),
    ],
)
def test_a_doubtful_column_is_refused_with_the_setting_that_settles_it(columns, why):
    name = next(iter(columns))
    message = refusal(CLEAN | columns)
    assert f"column '{name}'" in message and why in message and f"roles = {{ {name} =" in message
    assert_gives(CLEAN | columns, roles=dict.fromkeys(columns, "unused"))
    assert_gives(CLEAN | columns, indices={"survey": {}})


def test_a_total_that_is_not_of_the_landings_is_no_catch():
    table = {"year": YEARS, "landings": CATCH, "survey": SURVEY, "total": SURVEY + OTHER}
    assert "does not agree with the landings" in refusal(table)
    assert_gives(table, indices={"survey": {}})


def test_sweden_is_no_standard_error():
    apart = {"year": YEARS, "survey": SURVEY}
    table = {"year": YEARS, "catch_no": CATCH - PART, "catch_se": PART}
    assert "catch of a country" in refusal(table, apart=apart)
    assert_gives(table, apart=apart, roles={"catch_se": "fleet"})
    fleets = {"year": YEARS, "trawl": CATCH - PART, "pots": PART, "catch_se": SMALL}
    assert_gives(fleets, CLEAN | {"catch_se": SMALL}, apart=apart)
    assert "cpue_no_se" in series(CLEAN | {"cpue_no": OTHER, "cpue_no_cv": SMALL}).frame


def test_parts_of_the_catch_among_indices_need_a_setting():
    table = {"year": YEARS, "catch_a": CATCH - PART, "catch_b": PART, "survey": SURVEY}
    assert 'catch_a = "fleet"' in refusal(table) and "catch_a" in refusal(
        table, indices={"survey": {}}
    )
    assert_gives(table, roles={"catch_a": "fleet", "Catch_B": "Fleet"})


@pytest.mark.parametrize(
    "name", names("effort, TAC, discards, survey_cv, se, low, total, X, notes")
)
def test_a_listed_column_is_always_an_index(name, caplog):
    table = CLEAN | {name: np.arange(12.0, 24)}
    assert_gives(table, table, indices={"survey": {}, name: {}}, roles={name: "unused"})
    assert list(series(table, roles={name: "index"}).indices) == ["survey", name.lower()]
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_beside_listed_indices_an_unfit_cv_only_warns(caplog):
    table = CLEAN | {"survey_cv": np.r_[np.nan, SMALL[1:]]}
    assert "no standard error" in refusal(table)
    assert_gives(table, indices={"survey": {}})
    assert "For now the column is left out" in caplog.text


def test_mistakes_in_roles():
    with pytest.raises(InputError, match="key 'roles'.*Did you mean 'quota'"):
        SeriesData.parse({"roles": {"a": "qouta"}}, "settings")
    assert "Did you mean 'survey'" in refusal(CLEAN, roles={"surwey": "index"})
    assert "same role" in refusal(CLEAN, roles={"catch": "catch", "survey": "catch"})
