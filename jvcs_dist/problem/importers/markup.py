"""Reads users' XML, without entities and to a limited depth."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from jvcs_dist.problem.text import MAX_DEPTH
from jvcs_dist.support.errors import InputError

_CHUNK = 2**16
_ONE_DASH_COMMENT = re.compile(r"<!-(?!-)[^<]*?->")  # pyAgrum 2.2 writes these


def elements(text: str) -> Iterator[Element]:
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


def parse(text: str) -> Element:
    *_, root = elements(text)
    return root
