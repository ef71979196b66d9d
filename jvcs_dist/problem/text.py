"""Reads users' files as text or XML: the one place that knows sizes, encodings and line ends."""

import codecs
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from jvcs_dist.support.errors import InputError

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 32
SAVE_AS_UTF8 = "save it as UTF-8"
NAME_THE_ENCODING = "name the code page, as in --encoding cp1252, or save the file as UTF-8"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PK\x03\x04": "a zip archive or an Office document",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"BZh91AY": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"SQLite format 3\0": "a database",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
}
_NEVER_IN_TEXT = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NOT_TEXT = "this is not a text file, but {}; unpack it, or export it as text from its own program"
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,200}encoding\s*=\s*["']([\w.-]+)""")
_CHUNK = 2**16
_ONE_DASH_COMMENT = re.compile(r"<!-(?!-)[^<]*?->")  # pyAgrum 2.2 writes these


class EncodingError(InputError):
    """A file is not in the encoding that it is taken to have."""


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder; name a file")
        with path.open("rb") as file:
            content = b"" if status.st_size > limit else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if max(len(content), status.st_size) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // 2**20} MB")
    return content


def read_text(
    path: Path, encoding: str | None = None, mend: str = SAVE_AS_UTF8, limit: int = MAX_BYTES
) -> str:
    return decode(read_bytes(path, limit), path, encoding, mend)


def decode(content: bytes, path: Path, encoding: str | None, mend: str) -> str:
    """The text, with \\n for each line end. `encoding` applies to a file that is not Unicode."""
    for signature, kind in _BINARY.items():
        if content.startswith(signature):
            raise InputError(f"{path}: {_NOT_TEXT.format(kind)}")
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:200]
    if not marked and start.count(0) > len(start) // 4:  # UTF-16 without its mark
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    declared = _DECLARATION.match(content)
    fallback = encoding or (declared[1].decode() if declared else "utf-8")
    try:
        try:
            text = content.decode(marked or "utf-8")
        except UnicodeDecodeError:
            text = content.decode(marked or fallback)
    except LookupError:
        raise InputError(f"{path}: {fallback!r} is not a known encoding; {mend}") from None
    except UnicodeDecodeError as error:
        if _NEVER_IN_TEXT.search(content):
            raise InputError(f"{path}: {_NOT_TEXT.format('a binary or damaged one')}") from None
        line = content.count(b"\n", 0, error.start) + 1
        raise EncodingError(
            f"{path}, line {line}: the byte 0x{content[error.start]:02X} is not {error.encoding}, "
            f"and each Windows code page reads it as another letter; {mend}"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: {_NOT_TEXT.format('a binary or damaged one')}")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def xml_elements(text: str) -> Iterator[Element]:
    """Each element once it is whole, and so the root last. Tags lose their namespaces."""
    if "<!ENTITY" in text:
        raise InputError("it declares an XML entity, which is not allowed")
    parser: Any = XMLPullParser(("start", "end"))
    # The text is already decoded, and early XMLBIF has the declaration in capitals.
    text, depth = re.sub(r"^\s*(<\?xml\s[^>]*>)?", "", text, flags=re.I), 0
    text = _ONE_DASH_COMMENT.sub("", text)
    try:
        for start in range(0, len(text) + _CHUNK, _CHUNK):
            parser.feed(text[start : start + _CHUNK]) if start < len(text) else parser.close()
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                if depth > MAX_DEPTH:
                    raise InputError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
                if event == "end":
                    element.tag = element.tag.rpartition("}")[2]
                    yield element
    except ParseError as error:
        raise InputError(f"this is not valid XML ({error})") from None


def parse_xml(text: str) -> Element:
    *_, root = xml_elements(text)
    return root
