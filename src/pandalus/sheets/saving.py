"""The files of an advice sheet."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

from pandalus.progress import notices
from pandalus.report.page import images_of, page_template
from pandalus.runs import atomic
from pandalus.runs.results_folder import Content, ResultsFolder
from pandalus.sheets.contents import compose
from pandalus.sheets.sag import sag_settings, sag_xml
from pandalus.sheets.tables import RECRUITS, Sheet
from pandalus.sheets.word import word_bytes

FOLDER = "sheet"  # in a run's folder
_WORD, _RECORD = "advice.docx", "sheet.json"


def save_sheet(sheet: Sheet, folder: ResultsFolder) -> Sheet:
    """Write all the files. A refused upload stops them all, so that none outdates the others."""
    files: dict[str, Content] = {"summary.csv": sheet.summary, "scenarios.csv": sheet.scenarios}
    if given := sag_settings(sheet.run.model):
        files["sag.xml"] = sag_xml(sheet, given)
    document = compose(sheet)
    images = images_of(document.sections, folder)
    files |= {f"figures/{name}.png": image for name, image in images.items()}
    files["advice.html"] = page_template().render(vars(document), images=images)
    files[_WORD] = word = word_bytes(document, images)
    files[_RECORD] = json.dumps({_WORD: _digest(word)})
    keep_edited(folder.path)
    optional = {"sag.xml", "figures/kobe.png", f"figures/{RECRUITS}.png"}
    folder.write(files, remove=optional - files.keys())
    return replace(sheet, folder=folder.path)


def keep_edited(folder: Path) -> None:
    """Copy a Word file that is no longer as it was written, since a new one will replace it."""
    try:
        content = (folder / _WORD).read_bytes()
    except OSError:
        return
    known = [file.read_bytes() for file in folder.glob("advice-edited*.docx")]
    recorded = ResultsFolder.at(folder).read(_RECORD) or b""
    if content not in known and _digest(content).encode() not in recorded:
        names = (folder / f"advice-edited-{number}.docx" for number in range(1, len(known) + 2))
        copy = atomic.write_file(next(name for name in names if not name.exists()), content)
        notices.warning("%s had been edited. That version is kept as %s.", _WORD, copy)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
