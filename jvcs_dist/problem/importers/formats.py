"""Opens a network file of any format. The content tells which, since suffixes are shared."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from jvcs_dist.problem.importers.network import Network, Warn, finish, some
from jvcs_dist.problem.importers.readers.bif import read_bif
from jvcs_dist.problem.importers.readers.genie import read_xdsl
from jvcs_dist.problem.importers.readers.hugin import read_net
from jvcs_dist.problem.importers.readers.netica import read_dne
from jvcs_dist.problem.importers.readers.open_psa import ROOTS, read_fault_trees
from jvcs_dist.problem.importers.readers.uai import UAI_COMMENT, read_uai
from jvcs_dist.problem.importers.readers.xmlbif import read_xmlbif
from jvcs_dist.problem.text import NAME_THE_ENCODING, EncodingError, decode, parse_xml, read_bytes
from jvcs_dist.support.errors import InputError

MAX_NETWORK_BYTES = 4 * 2**20
_MOST_FILES = 200  # of one fault tree
_SUFFIXES = (
    "bif bifxml xmlbif xml xml03 xdsl net oobn dne dnet dsc uai gz opsa mef dft neta hkb dsl"
)
_DYNAMIC_GATE = re.compile(
    r'^[ \t]*"?([^\s"]+)"?[ \t]+(pand|por|[wch]sp|spare|[fp]dep|seq|mutex)\b', re.M | re.I
)
_MEND_BY_SUFFIX = {
    ".neta": "this is Netica's binary format; in Netica, save it as .dne",
    ".hkb": "this is Hugin's binary format; in Hugin, save it as .net",
    ".dsl": "this is GeNIe's early format; in GeNIe, save it as .xdsl",
    ".rda": "this is an R object; in R, write it with bnlearn's write.bif",
    ".rds": "this is an R object; in R, write it with bnlearn's write.bif",
    ".zip": "this is an archive; unpack it, and name the network's own file",
    ".xlsx": "this is a workbook; name the network first, and the cost sheet second",
    ".csv": "this is a sheet; name the network first, and the cost sheet second",
}


def is_named_as_network(path: Path) -> bool:
    return path.suffix.lower()[1:] in _SUFFIXES.split()


def read_network(
    path: Path,
    encoding: str | None = None,
    warn: Warn = lambda message: None,
    *,
    more: Sequence[Path] = (),
    mission_time: float | None = None,
) -> Network:
    """A network or a fault tree. `more` are further files of a tree, such as its data."""
    opened = _open(path, encoding, warn)
    if not isinstance(opened, Element):
        if more or mission_time is not None:
            extra = f"a further file such as {more[0]}" if more else "--mission-time"
            raise InputError(f"{path}: this is a network, and only a fault tree takes {extra}")
        return opened
    roots = {path.resolve(): opened}
    for other in more:
        roots[other.resolve()] = _open_part(other, encoding)
    for place, root in list(roots.items()):
        _include(place, root, roots, encoding)

    def tell(message: str) -> None:
        warn(f"{path}: {message}")

    try:
        parts = [roots[place] for place in dict.fromkeys(p.resolve() for p in (path, *more))]
        return finish(read_fault_trees(parts, mission_time, tell), tell)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _include(path: Path, root: Element, seen: dict[Path, Element], encoding: str | None) -> None:
    """Put in each `include` the file that it names, unless that has been read already."""
    for element in list(root.iter("include")):
        name = element.get("file") or element.get("href", "")
        other = (path.parent / name.replace("\\", "/")).resolve()
        element.clear()
        if other in seen:
            continue
        # A file from someone else must not make us read whatever it likes.
        if not other.is_relative_to(path.parent) or not os.path.isfile(other):  # noqa: PTH113
            raise InputError(
                f"{path}: it includes {name[:200]!r}, which is no file in its folder; put it "
                "there, or name it on the command line after the tree"
            )
        if len(seen) >= _MOST_FILES:
            raise InputError(f"{path}: it includes more than the limit of {_MOST_FILES} files")
        seen[other] = _open_part(other, encoding)
        _include(other, seen[other], seen, encoding)
        element.append(seen[other])


def _open_part(path: Path, encoding: str | None) -> Element:
    if not isinstance(root := _open(path, encoding, lambda message: None), Element):
        raise InputError(f"{path}: this is a network, so it cannot be part of a fault tree")
    return root


def _open(path: Path, encoding: str | None, warn: Warn) -> Network | Element:
    """A network, or the XML of a fault tree."""
    content = _unpacked(path, read_bytes(path, MAX_NETWORK_BYTES))
    warnings: list[str] = []
    try:
        try:
            opened = _parse(path, decode(content, path, encoding, NAME_THE_ENCODING), warnings)
        except EncodingError as unclear:
            opened = _parse_around(path, content, warnings, unclear)
    except InputError:
        if mend := _MEND_BY_SUFFIX.get(path.suffix.lower()):
            raise InputError(f"{path}: {mend}") from None
        raise
    for warning in warnings:
        warn(f"{path}: {warning}")
    return opened


def _unpacked(path: Path, content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_NETWORK_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot unpack it ({error}); is the file cut short?") from None
    if len(content) > MAX_NETWORK_BYTES:
        raise InputError(f"{path}: it unpacks past the limit of {MAX_NETWORK_BYTES >> 20} MB")
    return content


def _parse_around(
    path: Path, content: bytes, warnings: list[str], unclear: EncodingError
) -> Network:
    """An unknown code page does not matter where only comments and notes use it."""
    text = re.sub(r"\r\n?", "\n", content.decode(errors="replace"))
    try:
        network = _parse(path, text, warnings)
    except InputError:
        raise unclear from None
    if isinstance(network, Element):
        raise unclear
    if any("\ufffd" in "".join([name, n.label, *n.states]) for name, n in network.items()):
        raise unclear
    return network


def _parse(path: Path, text: str, warnings: list[str]) -> Network | Element:
    try:
        read = _read(text, warnings.append)
        return read if isinstance(read, Element) else finish(read, warnings.append)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(text: str, warn: Warn) -> Network | Element:
    if "\0" in text:
        raise InputError("this is not a text file")
    if text.lstrip().startswith("<"):
        root = parse_xml(text)
        if root.tag in ROOTS:
            return root
        return read_xdsl(root, warn) if root.tag == "smile" else read_xmlbif(root)
    if re.match(rf"(?:{UAI_COMMENT}|\s)*+(BAYES|MARKOV)\b", text):
        return read_uai(text, warn)
    # A comment or a note may use any format's words.
    bare = re.sub(r'(?<!\\)"(?:[^"\\\n]|\\[\s\S])*+"|(?://|^[ \t]*%).*', " ", text, flags=re.M)
    if re.search(r"\bbnet\s+\w+\s*\{", bare):
        return read_dne(text, warn)
    if re.search(r"\btype\b[\s:=is]{1,40}discrete\s*\[", bare):
        return read_bif(text)
    if re.search(r"\bpotential\s*\(|\bstates\s*=", bare):
        return read_net(text, warn)
    if re.search(r"\bprobability\s*\(", bare):
        return read_bif(text)
    if re.search(r"^[ \t]*toplevel\b", bare, re.M | re.I):
        gates = [f"{name} ({kind})" for name, kind in _DYNAMIC_GATE.findall(text)]
        raise InputError(
            f"this is a dynamic fault tree in Galileo's format, whose gates {some(gates)} depend "
            "on the order of failures; replace them by static ones, and export it as Open-PSA"
            if gates
            else "this is a fault tree in Galileo's format, which is made for dynamic trees and is "
            "not read; export it as Open-PSA, or list its parts in one sheet"
        )
    if text.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer; fetch the file itself with `git lfs pull`")
    raise InputError(
        "this is not a BIF, XMLBIF, XDSL, NET, DNE, DSC or UAI file with tables, or an Open-PSA "
        "fault tree; export it from its tool as one of those"
    )
