"""Writes a clean table again in the forms in which people save it, and damages files."""

import csv
import io
import random
import re
from dataclasses import dataclass

import openpyxl

SYNONYMS = {
    "year": ["year", "År", "Ár", "Année"],
    "catch": ["catch", "Fangst", "Afli", "Captures", "landings"],
}
TITLES = ["Reker i Skagerrak", "Catch by year", "Table 1: shrimp, 1970 to 2012", "Année 2013"]
NOTES = ["Source: ICES, 2013", "* preliminary", "1) Foreløpige tall; ikke endelige", "# checked"]
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t"}


@dataclass(frozen=True)
class Form:
    kind: str = "comma"  # or semicolon, tab, spaces, xlsx
    encoding: str = "utf-8"
    line_end: str = "\n"
    decimal: str = "."
    sep_line: bool = False
    thousands: str = ""
    titles: int = 0
    notes: int = 0
    empty_rows: bool = False
    empty_columns: bool = False
    row_names: str = ""  # or write.csv, write.table
    missing: str = ""
    odd_headers: bool = False
    float_years: bool = False
    shuffled: bool = False
    odd_labels: bool = False
    quoted: bool = False
    left_aligned: bool = False
    seed: int = 0

    @property
    def suffix(self):
        return {"xlsx": ".xlsx", "tab": ".tsv", "spaces": ".txt"}.get(self.kind, ".csv")


def random_form(seed):
    rng = random.Random(seed)

    def maybe():
        return rng.random() < 0.4

    kind = rng.choice(["comma", "semicolon", "tab", "spaces", "xlsx"])
    return Form(
        kind=kind,
        encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        line_end=rng.choice(["\n", "\r\n", "\r"]),
        decimal="," if kind == "semicolon" or (kind != "comma" and maybe()) else ".",
        sep_line=kind in ("comma", "semicolon") and maybe(),
        thousands=rng.choice(["", "", " ", "\N{NO-BREAK SPACE}"]),
        titles=rng.choice([0, 0, 1, 2]),
        notes=rng.choice([0, 0, 1, 2]),
        empty_rows=maybe(),
        empty_columns=kind != "spaces" and maybe(),
        row_names=rng.choice(["", "", "write.csv", "write.table"]),
        missing=rng.choice(["", "NA", "-", "."]),
        odd_headers=maybe(),
        float_years=maybe(),
        shuffled=maybe(),
        odd_labels=maybe(),
        quoted=maybe(),
        left_aligned=maybe(),
        seed=seed,
    )


def write_form(clean, form):
    """The bytes of the CSV text `clean`, saved in `form`."""
    rng = random.Random(form.seed)
    header, *rows = csv.reader(io.StringIO(clean))
    if form.shuffled:
        rng.shuffle(rows)
    rows = [[_cell(*pair, form, rng) for pair in zip(header, row, strict=True)] for row in rows]
    table = [[_header(name, form, rng) for name in header], *rows]
    if form.row_names:
        table = [[str(number or ""), *row] for number, row in enumerate(table)]
    bare_header = form.row_names == "write.table" and form.kind in DELIMITERS
    if bare_header:
        del table[0][0]
    elif form.empty_columns:
        for place in (len(table[0]), rng.randrange(len(table[0])), 0):
            table = [[*row[:place], "", *row[place:]] for row in table]
    titles, notes = rng.sample(TITLES, form.titles), rng.sample(NOTES, form.notes)
    if form.kind == "xlsx":
        return workbook(
            {"Data": _surround(table, [[t] for t in titles], [[n] for n in notes], [], form, rng)}
        )
    lines = _aligned(table, form) if form.kind == "spaces" else _delimited(table, form)
    delimiter = DELIMITERS.get(form.kind, " ")
    lines = _surround(lines, titles, notes, rng.choice(["", delimiter * len(header)]), form, rng)
    if form.sep_line:
        lines.insert(0, f"sep={delimiter}")
    return (form.line_end.join(lines) + rng.choice(["", form.line_end])).encode(form.encoding)


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _surround(rows, titles, notes, empty, form, rng):
    rows = [*titles, *rows, *notes]
    for _ in range(4 * form.empty_rows):
        rows.insert(rng.randrange(len(rows) + 1), empty)
    return rows


def _header(name, form, rng):
    if not form.odd_headers:
        return name
    name = rng.choice([str.upper, str.title, str.lower])(rng.choice(SYNONYMS.get(name, [name])))
    if name.lower() not in ("catch", *map(str.lower, SYNONYMS["catch"])):
        name += rng.choice(["", "", " (no)", " [mm]"])
    return rng.choice(["", " "]) + name + rng.choice(["", " "])


def _cell(name, text, form, rng):
    if text == "":
        return form.missing
    try:
        value = float(text)
    except ValueError:
        return rng.choice([text.upper(), text.title()]) if form.odd_labels else text
    if form.kind == "xlsx":
        return value if float(f"{value:.16g}") == value else text  # openpyxl keeps 16 digits
    if name == "year":
        return f"{text}{form.decimal}0" if form.float_years else text
    whole, point, fraction = text.partition(".")
    if whole.isdigit():
        whole = f"{int(whole):,}".replace(",", form.thousands)
    return whole + (form.decimal if point else "") + fraction


def _delimited(table, form):
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if form.quoted else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=DELIMITERS[form.kind], quoting=quoting).writerows(table)
    return text.getvalue().splitlines()


def _aligned(table, form):
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    pad = str.ljust if form.left_aligned else str.rjust
    gap = " " if form.quoted and not form.thousands else "  "
    return [gap.join(map(pad, row, widths)) for row in table]


_WORD = re.compile(rb"[\w.]+")
_JUNK = [
    *("", "0", "-1", "-999", "1e308", "1e-320", "9" * 400, "nan", "inf", "true", "1,234", "Total"),
    *('"', "'", ",", ";", "\t", "\n", "\0", "=", "[", "]", "(", ")", "{}", "[]", "#", "\\", "."),
    *("year", "catch", "é", "\ufeff", "=1+1", "<b>", "2020-01-01", "0.5", "3000", '""', "[[1]]"),
]


def damage(content, seed):
    """The bytes with a few slips: a value, a line or a byte changed, lost or repeated."""
    rng = random.Random(seed)
    for _ in range(rng.choice([1, 1, 2, 4])):
        lines = content.split(b"\n")
        line = rng.choice([0, len(lines) - 1, *(rng.randrange(len(lines)) for _ in range(6))])
        place = rng.randrange(len(content) + 1)
        junk = rng.choice(_JUNK).encode()
        words = list(_WORD.finditer(content))
        slip = rng.randrange(10)
        if slip < 4 and words:
            word = rng.choice(words if slip else words[:8])
            content = content[: word.start()] + junk + content[word.end() :]
        elif slip == 4:
            content = b"\n".join(lines[:line] + lines[line + 1 :])
        elif slip == 5:
            content = b"\n".join(lines[: line + 1] + lines[line:])
        elif slip == 6:
            content = content[:place]
        elif slip == 7:
            content = content[:place] + junk + content[place:]
        else:
            content = content[:place] + rng.randbytes(slip % 2) + content[place + 1 :]
    return content
