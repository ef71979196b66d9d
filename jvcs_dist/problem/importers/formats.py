"""Opens a network file of any format. The content tells which, since suffixes are shared."""

import gzip
import io
import re
import zlib
from pathlib import Path

from jvcs_dist.problem.importers import markup
from jvcs_dist.problem.importers.network import Network, Warn, finish
from jvcs_dist.problem.importers.readers.bif import read_bif
from jvcs_dist.problem.importers.readers.genie import read_xdsl
from jvcs_dist.problem.importers.readers.hugin import read_net
from jvcs_dist.problem.importers.readers.netica import read_dne
from jvcs_dist.problem.importers.readers.uai import read_uai
from jvcs_dist.problem.importers.readers.xmlbif import read_xmlbif
from jvcs_dist.problem.text import NAME_THE_ENCODING, EncodingError, decode, read_bytes
from jvcs_dist.support.errors import InputError

MAX_NETWORK_BYTES = 4 * 2**20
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


def read_network(
    path: Path, encoding: str | None = None, warn: Warn = lambda message: None
) -> Network:
    content = _unpacked(path, read_bytes(path, MAX_NETWORK_BYTES))
    warnings: list[str] = []
    try:
        try:
            network = _parse(path, decode(content, path, encoding, NAME_THE_ENCODING), warnings)
        except EncodingError as unclear:
            network = _parse_around(path, content, warnings, unclear)
    except InputError:
        if mend := _MEND_BY_SUFFIX.get(path.suffix.lower()):
            raise InputError(f"{path}: {mend}") from None
        raise
    for warning in warnings:
        warn(f"{path}: {warning}")
    return network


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
    if any("\ufffd" in "".join([name, n.label, *n.states]) for name, n in network.items()):
        raise unclear
    return network


def _parse(path: Path, text: str, warnings: list[str]) -> Network:
    try:
        return finish(_read(text, warnings.append), warnings.append)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read(text: str, warn: Warn) -> Network:
    if "\0" in text:
        raise InputError("this is not a text file")
    if text.lstrip().startswith("<"):
        root = markup.parse(text)
        return read_xdsl(root, warn) if root.tag == "smile" else read_xmlbif(root)
    if re.match(r"(?:\s|#.*)*+(BAYES|MARKOV)\s", text):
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
    if text.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer; fetch the file itself with `git lfs pull`")
    raise InputError(
        "this is not a BIF, XMLBIF, XDSL, NET, DNE, DSC or UAI file with tables; export it "
        "from its tool as one of those"
    )
