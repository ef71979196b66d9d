"""When a kernel must be compiled again.

numba checks only a kernel's own file, and so would keep stale copies of the kernels that it calls.
"""

import hashlib
import logging
import re
from functools import cache
from pathlib import Path

import numba

PACKAGE = Path(__file__).parents[2]
CHECKS_INDICES = bool(numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
# Only imports at the margin can give a kernel its globals.
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_WAYS = (f"{__package__}.plain", f"{__package__}.speedups")  # one of which compiles every kernel
_announced: set[str] = set()


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


@cache
def _read(package: Path, module: str) -> tuple[str, tuple[str, ...]]:
    """A module's digest and what it may import; nothing for a name that is no module of ours."""
    top, *inner = module.split(".")
    place = package.joinpath(*inner)
    path = place / "__init__.py" if place.is_dir() else place.with_suffix(".py")
    if top != package.name or not path.is_file():
        return "", ()
    source, imported = path.read_text(encoding="utf-8"), []
    for origin, names, whole in _IMPORT.findall(source):
        imported += [origin or whole, *(f"{origin}.{n}" for n in re.findall(r"\b[a-z]\w*", names))]
    return digest(source), tuple(imported)


def source_digest(module: str, package: Path = PACKAGE) -> str:
    """Of a module and of all that it imports from the package, by any path.

    A module without kernels counts too: its constants and record types are compiled in.
    """
    found, waiting = dict[str, str](), [module, *_WAYS]
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name], imported = _read(package, name)
            waiting += imported
    return digest("".join(own for _, own in sorted(found.items())))


def announce_compiling(module: str) -> None:
    """Once for each folder. It goes to stderr, unless the program has set up logging."""
    folder = "".join(module.split(".")[1:-1][:1]) or "other"
    if not module.startswith(__package__) and folder not in _announced:  # ours take no time
        _announced.add(folder)
        message = "compiling the %s kernels, for this and later runs"
        logging.getLogger("jvcs_dist").warning(message, folder)
