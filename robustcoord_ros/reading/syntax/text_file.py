"""A file to text, whatever encoding and line ends it was saved with.

A legacy code page cannot be told from its bytes, so none is guessed. Its letters become
`UNREADABLE`, which a caller ignores in a comment or a title, and refuses in a value. A caller that
keeps such text may ask for the accents of Latin script, which are then read with a warning.
"""

from __future__ import annotations

import codecs
import logging
import os
import re
import stat
from pathlib import Path

from robustcoord_ros.errors import InputError
from robustcoord_ros.files import open_at_once

UNREADABLE = "\ufffd"

_BYTE_ORDER_MARKS = (  # UTF-32 first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive, such as an .xlsx, .ods or .docx file",
    b"\xd0\xcf\x11\xe0": "an .xls or .doc file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "an RTF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\x1f\x8b": "a gzip archive",
    b"\x93NUMPY": "a NumPy .npy file",
    b"MATLAB 5.0 MAT-file": "a MATLAB .mat file",
    b"MATLAB 7.3 MAT-file": "a MATLAB .mat file",
    b"\x89HDF": "an HDF5 file",
}
# Quotes, dashes, the no-break space, ° and µ are the same bytes in Windows-1250 to 1258.
_WINDOWS_SIGNS = re.compile(rb"[\x91-\x94\x96\x97\xa0\xb0\xb5]+")
# These bytes are unused or rare in Windows-1252, and common in Shift JIS, Mac Roman and DOS text.
_NOT_WINDOWS = re.compile(rb"[\x81-\x83\x88\x8d\x8f\x90\x9d]")

# Other scripts have whole words of such bytes, and Latin script has a few beside an ASCII letter.
_ACCENTS = re.compile(r"(?<=[A-Za-z])[\xc0-\xff]{1,2}|[\xc0-\xff]{1,2}(?=[A-Za-z])")


def read_text(path: Path, limit: int, *, accents: bool = False) -> str:
    """The text of a file of at most `limit` bytes, with every line end as a line feed."""
    data = read_bytes(path, limit)
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path}: is not text but {kind}; save it as plain text or CSV")
    text = _decode(data, path, accents)
    if "\0" in text:
        raise InputError(f"{path}: is not text; save it as plain text or CSV")
    # Python's csv module ends a line with CR CR LF on Windows, and DOS ends a file with Ctrl-Z.
    return re.sub(r"\r\r\n|\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes. A pipe must have a writer already."""
    try:
        with open(path, "rb", opener=open_at_once) as file:
            data = file.read(limit + 1)
            pipe = stat.S_ISFIFO(os.fstat(file.fileno()).st_mode)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: is not a possible file name") from None
    if pipe and not data:
        raise InputError(f"{path}: is a pipe that nothing writes to; give a regular file")
    if len(data) > limit:
        size = f"{limit // 2**20} MiB" if limit % 2**20 == 0 else f"{limit:,} bytes"
        raise InputError(f"{path}: larger than the limit of {size}")
    return data


def _decode(data: bytes, path: Path, accents: bool) -> str:
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return _decode_legacy(data.removeprefix(codecs.BOM_UTF8), path, accents)
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise InputError(
            f"{path}:{line}: is not text, or is damaged {encoding[:6].upper()}; save it as UTF-8"
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or else by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    if b"\0" not in start:
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = start.decode(encoding, errors="replace")
        if 2 * sum("\t" <= character <= "~" for character in text) > len(text):
            return encoding
    return None


def _decode_legacy(data: bytes, path: Path, accents: bool) -> str:
    windows = not _NOT_WINDOWS.search(data)
    text = data.decode("latin-1")
    code = re.sub("#.*", "", text)
    accents &= windows and not re.search("[\xc0-\xff]", _ACCENTS.sub("", code))
    accents &= not re.search("[\xc2\xc3][\x80-\xbf]|[\xc0-\xff]{3}", code)  # UTF-8, or a word
    if accents and (word := re.search(r"\w*[\xc0-\xff]\w*", code)):
        logging.getLogger(__name__).warning(
            f"warning: {path}: is not UTF-8, and is read as Windows-1252; if '{word[0]:.40}' "
            "looks wrong, save it as UTF-8"
        )

    def replace(match: re.Match[str]) -> str:
        run = match[0].encode("latin-1")
        start, end = match.span()
        in_a_word = data[start - 1 : start].isalpha() and data[end : end + 1].isalpha()
        mac_letter = in_a_word and run[0] < 0xA0  # Mac Roman has ñ where Windows has a dash
        if windows and not mac_letter and _WINDOWS_SIGNS.fullmatch(run):
            return run.decode("cp1252")
        return match[0] if accents and min(run) >= 0xC0 else UNREADABLE * len(run)

    return re.sub("[\x80-\xff]+", replace, text)
