"""From a file's bytes to its text, whatever machine saved it."""

import codecs
import re
from pathlib import Path

from pandalus.errors import InputError
from pandalus.inputs import limits
from pandalus.progress import notices

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Excel's three kinds of CSV in western Europe and Canada. A table has too few letters for a
# statistical detector, so the code page that yields the most letters of those languages wins.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")
_LETTERS = "åæøáðéíóúýþöäüàâçèêëîïôùûœ"
_EXPECTED = _LETTERS + _LETTERS.upper() + "\N{NO-BREAK SPACE}–—°²’«»"
# A letter in UTF-8, in a file that is not all UTF-8; or a word in another script.
_NOT_WESTERN = re.compile(rb"\xc3[\x80-\xbf]|[\xc0-\xfe][\xa1-\xfe]{4}")


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with plain line feeds."""
    return decode(read_bytes(path), str(path), encoding)


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():  # Windows would only say that permission is denied
            raise IsADirectoryError(0, "it is a folder, not a file")
        with path.open("rb") as file:
            content = file.read(limits.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: the file cannot be opened ({reason}). Check its name and permissions, and "
            "close it if another program holds it."
        ) from None
    if len(content) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path}: the file is above the limit of {limits.MAX_FILE_BYTES // 10**6} MB. "
            "Save only the table that the assessment needs."
        )
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """A byte-order mark outranks `encoding`, since one setting may serve several files."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_encoding(content, name)
    try:
        text = content.decode(codec)
    except UnicodeError:
        raise InputError(
            f"{name}: the file is not valid {codec} text. Save it as UTF-8, or name its encoding "
            'under [data], as in encoding = "cp1252".'
        ) from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text.")
    if codec in _CODE_PAGES and not encoding:
        notices.info(f"{name} is not UTF-8 and was read as {codec}.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS programs end a file with Ctrl-Z
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(content: bytes, name: str) -> str:
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[::2].count(0) > len(content) / 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        if b"\0" not in content and _NOT_WESTERN.search(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, row {line}: the text is neither UTF-8 nor in a western code page. Save "
                'it as UTF-8, or name a table\'s encoding under [data], as in encoding = "cp1251".'
            ) from None
        return max(_CODE_PAGES, key=lambda page: _plausibility(content, page))
    return "utf-8"


def _plausibility(content: bytes, code_page: str) -> int:
    try:
        text = content.decode(code_page)
    except UnicodeError:
        return -1
    capitals_in_words = re.findall(f"[a-z][{_LETTERS.upper()}]", text)
    return sum(map(text.count, _EXPECTED)) - len(capitals_in_words)
