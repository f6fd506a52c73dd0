"""An advice sheet as a Word file, in Word's own styles so that it can be restyled."""

import io
import itertools
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import docx
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from pandalus.report.page import is_numeric
from pandalus.sheets.contents import Document

_WIDTH = 174  # mm of text on A4, which also fits on US letter
_KEPT_WHOLE = 62  # the most rows that fit on one page; a longer table repeats its heading
_TABLE_STYLE = "Light Shading"
# Points of size, of space before and of space after; and the colour.
_STYLES = {
    "Normal": (9.5, 0, 4, "1A1A1A"),
    "Title": (17, 0, 4, "1A1A1A"),
    "Heading 1": (12, 10, 3, "005A8E"),
    "Caption": (8.5, 6, 3, "444444"),
    "List Bullet": (9.5, 0, 2, "1A1A1A"),
    "Warning": (11, 4, 4, "B03A00"),
    "Advice": (13, 6, 6, "1A1A1A"),
    "Note": (8.5, 0, 3, "444444"),
    "Cell": (8, 0.5, 0.5, "1A1A1A"),
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def word_bytes(document: Document, images: Mapping[str, bytes]) -> bytes:
    file = _blank(_clean(document.title))

    def add(text: str, style: str = "Normal", keep_with_next: bool | None = None) -> Any:
        paragraph = file.add_paragraph(_clean(text), style)
        paragraph.paragraph_format.keep_with_next = keep_with_next
        return paragraph

    add(document.title, "Title")
    add(document.subtitle, "Note")
    if document.warning:
        add(document.warning, "Warning")
    add(document.headline, "Advice")
    if document.doubts:
        add("Doubts", "Heading 1")
    for doubt in document.doubts:
        add(doubt, "List Bullet")
    tables, figures = itertools.count(1), itertools.count(1)
    for section in document.sections:
        add(section.title, "Heading 1")
        for paragraph in section.paragraphs:
            add(paragraph)
        for table in section.tables:
            add(f"Table {next(tables)}. {table.caption}", "Caption", True)
            _add_table(file, table.frame)
        for place, note in enumerate(section.notes):
            add(note.replace("`", ""), "Note").paragraph_format.space_before = Pt(0 if place else 6)
        for first in range(0, len(section.figures), 2):
            pair, row = section.figures[first : first + 2], add("", "Cell", True)
            for figure in pair:
                image = io.BytesIO(images[figure.name])
                shape = row.add_run().add_picture(image, Mm(_WIDTH / 2 - 1))._inline
                shape.attrib.update({"distL": "0", "distR": "0"})  # or LibreOffice adds margins
                shape.docPr.set("descr", figure.title)
            add(
                " ".join(f"Figure {next(figures)}. {f.title}. {f.caption}".strip() for f in pair),
                "Note",
            )
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()


def _blank(title: str) -> Any:
    file = docx.Document()
    page, properties = file.sections[0], file.core_properties
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(18)
    properties.created = properties.modified = datetime.now(UTC)
    properties.title, properties.author, properties.comments = title[:255], "", ""
    for name, (size, before, after, colour) in _STYLES.items():
        style: Any = file.styles[name] if name in file.styles else file.styles.add_style(name, 1)
        style.font.name, style.font.size = "Arial", Pt(size)
        for key in ("w:asciiTheme", "w:hAnsiTheme"):  # which would overrule that font
            style.element.rPr.rFonts.attrib.pop(qn(key), None)
        style.font.color.rgb = RGBColor.from_string(colour)
        style.font.bold = name in ("Heading 1", "Warning", "Advice") or None
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
    for band in file.styles[_TABLE_STYLE].element.iter(qn("w:shd")):
        band.attrib.clear()
        band.attrib.update({qn("w:val"): "clear", qn("w:fill"): "F0F3F6"})
    return file


def _add_table(file: Any, frame: pd.DataFrame) -> None:
    rows = [list(frame.columns), *frame.to_numpy().tolist()]
    table = file.add_table(len(rows), frame.shape[1], _TABLE_STYLE)
    table.autofit = False
    table._tbl.tblPr.find(qn("w:tblLook")).attrib.update(
        {qn("w:val"): "0420", qn("w:firstColumn"): "0"}
    )
    right = [is_numeric(column) for _, column in frame.items()]
    # A column of numbers has room for its longest word, and one of text for a short line.
    words = [re.split(r"[ /]", " ".join(column)) for column in zip(*rows, strict=True)]
    shares = [3 + max(map(len, w)) if n else 26 for w, n in zip(words, right, strict=True)]
    widths = [Mm(_WIDTH * share / sum(shares)) for share in shares]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    style = file.styles["Cell"].style_id  # setting it by name searches all styles for each cell
    for place, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        for flag in ("w:cantSplit", "w:tblHeader")[: 1 if place else 2]:
            row._tr.get_or_add_trPr().append(OxmlElement(flag))
        is_held = place < (len(frame) if len(frame) <= _KEPT_WHOLE else 3)
        for cell, text, width, is_number in zip(row.cells, texts, widths, right, strict=True):
            cell.width, paragraph = width, cell.paragraphs[0]
            paragraph.text, paragraph._p.style = _clean(text), style
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_number else None
            paragraph.paragraph_format.keep_with_next = is_held


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
