import pandas as pd
import pytest
from support.table_forms import damage, random_form, write_form

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.inputs.compositions import ORIGIN, read_compositions, refuse_row
from pandalus.inputs.source import ReadOptions, Source
from pandalus.inputs.writing import csv_text

SEASONS = ["spring", "summer", "fall"]
LONG = """source,year,season,length,count,sample_size
fishery,1990,spring,8.25,0.0,50.0
fishery,1990,spring,8.75,1200.5,50.0
fishery,1990,fall,8.25,3.0,60.0
fishery,1990,fall,8.75,4.0,60.0
survey,1991,summer,8.25,5.0,
survey,1991,summer,8.75,6.0,
"""
WIDE = """source,year,season,8.25,8.75,sample_size
fishery,1990,spring,0,1200.5,50
fishery,1990,fall,3,4,60
survey,1991,summer,5,6,
"""


@pytest.fixture
def lengths(folder):
    def lengths(content, seasons=SEASONS, sizes="", **keywords):
        source = folder(lengths=content, sizes=sizes)
        keywords |= {"seasons": seasons, "sample_sizes": "sizes" if sizes else None}
        return read_compositions(source, "lengths", "lengths", ReadOptions(), **keywords)

    return lengths


def shown(frame):
    return csv_text(frame.drop(columns=ORIGIN))


@pytest.mark.parametrize("clean", [LONG, WIDE], ids=["long", "wide"])
def test_every_form_reads_the_same(lengths, clean):
    for seed in range(40):
        form = random_form(seed)
        assert shown(lengths(write_form(clean, form))) == LONG, form


def test_damage_gives_a_result_or_a_message(lengths):
    refused = 0
    for seed in range(200):
        try:
            assert (lengths(damage([LONG, WIDE][seed % 2].encode(), seed))["count"] >= 0).all()
        except InputError as error:
            assert str(error).startswith("lengths"), seed
            refused += 1
    assert 0 < refused < 200


@pytest.mark.parametrize(
    "content",
    [
        WIDE.replace("8.25,8.75", 'X8.25,"8,75 mm"'),
        WIDE.replace(",0,", ",,") + "survey,1992,summer,,,\n",
        LONG.replace("fishery,1990,spring,8.25,0.0,50.0\n", ""),
        LONG.replace("4.0,60.0", "4.0,"),
    ],
)
def test_class_names_and_absent_classes(lengths, content):
    assert shown(lengths(content)) == LONG


def test_numbers_with_a_column_per_year_keep_their_weights(lengths):
    frame = lengths("length,weight,1990,1991\n9,0.5,1,2\n10,0.7,3,4\n", None, carry=["weight"])
    assert frame[["year", "length", "count", "weight"]].values.tolist() == [
        [1990, 9, 1, 0.5],
        [1990, 10, 3, 0.7],
        [1991, 9, 2, 0.5],
        [1991, 10, 4, 0.7],
    ]


def test_a_caller_can_refuse_a_row_by_its_place_in_the_file(lengths):
    frame = lengths("Title\n" + WIDE)
    with pytest.raises(InputError, match="^lengths, row 5, column 'year': too late"):
        refuse_row(frame[frame["year"] > 1990], "too late", "year")


@pytest.mark.parametrize(
    ("content", "keywords", "words"),
    [
        (LONG + "survey,1991,Summer,8.25,1,\n", {}, "row 8: .*repeated"),
        (WIDE + "survey,1991,Summer,1,1,\n", {}, "row 5: .*repeated"),
        (LONG.replace("4.0,60", "4.0,61"), {}, "row 5, column 'sample_size'"),
        (LONG.replace("4.0,60", "-4,60"), {}, "row 5, column 'count'.*negative"),
        (LONG.replace("4.0,60", ",60"), {}, "row 5, column 'count'.*missing"),
        (LONG.replace("8.75,4", ",4"), {}, "row 5, column 'length'"),
        (LONG.replace("fall", "3"), {}, "row 4, column 'season'.*labels ="),
        (LONG, {"sources": ["fishery", "survey_1"]}, "row 6.*Did you mean 'survey_1'"),
        (LONG, {"seasons": None}, "one sample a year"),
        (WIDE.replace("8.75", "8.5-9"), {}, "column '8.5-9'.*midpoint"),
        (WIDE.replace("8.75", "8.250"), {}, "same length"),
        (WIDE.replace("8.25", "#REF!"), {}, "midpoint"),
        ("year,9,lO,11\n1990,1,1,1\n", {"seasons": None}, "column 'lo'.*among the lengths"),
        (WIDE.replace("8.75", "8.7S"), {}, "midpoint"),
        ("year,season,9\n1990,fall,1\n", {"default_source": None}, "no column 'source'"),
        (WIDE, {"sizes": "year,season,n\n1990,fall,61\n"}, "row 3.*another size"),
        (WIDE, {"sizes": "year,season,n\n1995,fall,61\n"}, "sizes, row 2.*no lengths"),
        (WIDE, {"sizes": "source,year,season,n\nsurvey,1990,fall,0\n"}, "row 4.*has none"),
    ],
)
def test_mistakes(lengths, content, keywords, words):
    with pytest.raises(InputError, match=words):
        lengths(content, **keywords)


def test_the_number_of_classes_is_limited(lengths):
    rows = "".join(f"1990,{1 + n / 100},1\n" for n in range(limits.MAX_LENGTH_CLASSES + 1))
    with pytest.raises(InputError, match="limit of 500"):
        lengths("year,length,count\n" + rows, None)


def test_sept_iles_reads_as_its_users_saved_it(outside_data):
    folder = outside_data / "sept_iles"
    frame = read_compositions(
        Source(folder / "as_saved"),
        "lengths",
        {"fishery": "dfl_comm.csv", "survey": "dfl_rel.csv"},
        ReadOptions(labels={"1": "spring", "2": "summer", "3": "fall", "4": "winter"}),
        seasons=[*SEASONS, "winter"],
        sample_sizes={"fishery": "nbMes_comm.csv", "survey": "nbMes_rel.csv"},
    )
    keys = ["source", "year", "season"]
    both = pd.read_csv(folder / "lengths.csv").merge(frame, on=[*keys, "length"])
    assert len(both) == 2736
    assert (both["sample_size_x"] == both["sample_size_y"]).all()
    # The tidied table has rescaled each sample, so the proportions are what must agree.
    counts = both[["count_x", "count_y"]]
    shares = (counts / counts.groupby([both[key] for key in keys]).transform("sum")).fillna(0)
    assert (shares["count_x"] - shares["count_y"]).abs().max() < 1e-6
