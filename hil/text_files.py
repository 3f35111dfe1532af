"""The one place where users' text files are decoded."""

import codecs
from pathlib import Path

from hil.errors import InputError
from hil.output import note_input
from hil.size_limits import check_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_FILE_MARK = b"\x1a"


def read_text(path: Path) -> str:
    """The file's text with LF line ends, whatever its byte-order mark or code page."""
    return to_utf8(read_bytes(path)).decode("utf-8")


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The file's bytes, or its first `count`."""
    if count < 0:
        note_input(path)
    try:
        check_bytes(path, path.stat().st_size)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def to_utf8(raw: bytes) -> bytes:
    """UTF-8 with LF line ends. Plain ASCII is not copied, which matters in large files."""
    encoding = _wide_encoding(raw)
    if encoding or not raw.isascii():
        raw = _decode(raw, encoding).replace("\ufeff", "").encode("utf-8")
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw.removesuffix(_END_OF_FILE_MARK)


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of Latin text.
    even, odd = raw[0:200:2], raw[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _decode(raw: bytes, encoding: str | None) -> str:
    if encoding:
        return raw.decode(encoding, errors="replace")
    try:
        # Not final: the start of a file may end within a character.
        return codecs.getincrementaldecoder("utf-8")().decode(raw, final=False)
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
