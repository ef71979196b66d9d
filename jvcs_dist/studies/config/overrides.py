"""Reads overrides in Hydra's grammar, and paths as they were typed."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Quote, QuotedString
from hydra.errors import HydraException

from jvcs_dist.problem.edits import is_edit
from jvcs_dist.problem.plain_yaml import Document
from jvcs_dist.settings import CONF
from jvcs_dist.support.errors import InputError

MAX_JOBS = 100_000
EXPERIMENTS = sorted(path.stem for path in (CONF / "experiment").glob("*.yaml"))
PATHS = ("problem", "resume", "out", "hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
PARAMS = "hydra.sweeper.params."
_TEXTS = (".name", ".description", ".parameter", ".setup")  # of a problem, where 1.10 is not 1.1

Options = Callable[[str], list[str]]  # the values of a key that glob() chooses from


def _mend_parser() -> None:
    """Hydra 1.3 steps past a call's bracket and a pair's colon in asserts, which python -O omits.

    The mend reaches into its parser, so it is made only once that has been seen to fail.
    """
    with suppress(Exception):
        if OverridesParser.create().parse_override("key={a:int(1)}").value() == {"a": 1}:
            return
    parser: Any = sys.modules[OverridesParser.__module__]

    class Visitor(parser.HydraOverrideVisitor):
        def visitFunction(self, ctx: Any) -> Any:
            del ctx.children[1]
            return super().visitFunction(ctx)

        def visitDictKeyValuePair(self, ctx: Any) -> Any:
            del ctx.children[1]
            return super().visitDictKeyValuePair(ctx)

    parser.HydraOverrideVisitor = Visitor


if sys.flags.optimize:
    _mend_parser()


@dataclass(frozen=True)
class Removal:
    """The value of `~key`, or of `~key=expected`."""

    expected: Any = None


@dataclass
class Request:
    """What was asked for: the values of each key, of which a sweep takes every combination."""

    choices: dict[str, list[Any]] = field(default_factory=dict)
    typed: dict[str, str] = field(default_factory=dict)  # each key's whole override

    @property
    def swept(self) -> list[str]:
        return [key for key, values in self.choices.items() if len(values) > 1]

    @property
    def first(self) -> dict[str, Any]:
        return {key: values[0] for key, values in self.choices.items()}

    def combinations(self) -> list[dict[str, Any]]:
        if prod(map(len, self.choices.values())) > MAX_JOBS:
            raise InputError(f"the sweep has more than the limit of {MAX_JOBS:,} jobs")
        # Seeds change slowest, so a sweep that is cut short has compared on the same seeds.
        keys = sorted(self.choices, key=lambda key: key != "seed")
        rows = product(*(self.choices[key] for key in keys))
        return [dict(zip(keys, row, strict=True)) for row in rows]

    def lines(self, chosen: Mapping[str, Any]) -> dict[str, str]:
        """The overrides of one combination, as a user would type them."""
        return self.typed | {
            key: f"{self.typed[key].partition('=')[0]}={shown(chosen[key])}" for key in self.swept
        }


def parse(arguments: Sequence[str], options: Options) -> Request:
    request = Request()
    for argument in arguments:
        name, equals, text = argument.partition("=")
        is_removal, key = name.startswith("~"), name.removeprefix("~").lstrip("+")
        is_key = re.fullmatch(r"\w[\w./@-]*", key) or is_edit(key) or key.startswith(PARAMS)
        if not (is_key and (equals or is_removal)):
            raise InputError(f"{argument!r} is not an override; write KEY=VALUE, or see --help")
        values = _values(key, text, options) if equals else [None]
        if len(values) > 1 and (is_removal or key.startswith(("hydra.", "hydra/"))):
            raise InputError(f"{argument}: it cannot be swept; give one value")
        request.choices[key] = [Removal(values[0])] if is_removal else values
        request.typed[key] = argument
    return request


def _values(key: str, text: str, options: Options) -> list[Any]:
    """The one value, or those of a sweep such as a,b or range(5)."""
    if text[:1] not in ("'", '"'):
        if key.startswith(PARAMS):
            return [text]
        if key in PATHS and (key != "problem" or is_there(text) or not text.startswith("glob(")):
            return _paths(key, text)
        if is_edit(key) and text.startswith("[") and "{" not in text:
            return _plain(Document(f"[{text}]", f"{key}={text}").content)
        if is_edit(key) and (key.endswith(_TEXTS) or "=" in text) and not re.match(r"\w+\(", text):
            return [None if part == "null" else part for part in _parts(text)]
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
        if not override.is_sweep_override():
            return [override.value()]
        if isinstance(pattern := override.value(), Glob):
            values: list[Any] = pattern.filter(_names(key, pattern, options))
        else:
            values = list(islice(override.sweep_iterator(), MAX_JOBS + 1))
        # Hydra's steps give 0.8200000000000001. A setting keeps that, which finished jobs have.
        if override.is_range_sweep() and (is_edit(key) or key == "margin"):
            values = [float(f"{v:.14g}") if isinstance(v, float) else v for v in values]
    except HydraException as error:
        raise InputError(
            f"{key}={text}: cannot read this value ({str(error).splitlines()[0]})"
        ) from None
    if not values:
        raise InputError(f"{key}={text}: this sweep has no values")
    return [_plain(value) for value in values]


def _paths(key: str, text: str) -> list[Any]:
    if text == "null":
        return [None]
    if is_there(text) or is_there(text, as_folder=True):
        return [text]
    if key != "problem":
        return [_unescaped(text)]
    parts = _parts(text)
    is_list = any(map(is_there, parts)) or ("${" in text and not re.search(r"\${[^}]*,", text))
    return parts if is_list else [text]


def _parts(text: str) -> list[str]:
    return [_unescaped(part) for part in re.split(r"(?<!\\),", text)]


def _unescaped(text: str) -> str:
    r"""Hydra's escapes give `a\(b\)`. In a path such as `C:\runs\(b)` they are separators."""
    has_separator = re.search(r"\\[^ ,=:$(\[{]|\\[(\[{].*[)\]}]", text)
    if has_separator and not re.search(r"\\[)\]}]", text):
        return text
    return re.sub(r"\\([ ,=()\[\]{}:])", r"\1", text)


def _names(key: str, pattern: Glob, options: Options) -> list[str]:
    if key == "problem":
        starts = [(Path(Path(text).anchor), Path(text)) for text in pattern.include if text]
        found = (top.glob(str(whole.relative_to(top))) for top, whole in starts)
        with suppress(ValueError, IndexError):  # a pattern that is none
            return sorted({str(path) for paths in found for path in paths})
        return []
    if names := options(key):
        return names
    raise InputError(f"{key}: glob() is for a config group, method and problem; list the values")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {_plain(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value


def is_there(path: str, as_folder: bool = False) -> bool:
    with suppress(OSError, RuntimeError, ValueError):
        place = Path(path).expanduser()
        return place.is_dir() if as_folder else place.is_file()
    return False


def literal(text: str) -> str:
    """Text that interpolation leaves as it is."""
    return re.sub(r"(\\*)\$\{", lambda found: 2 * found[1] + r"\${", text)


def shown(value: Any, quoted: bool = False) -> str:
    """A value as on a command line."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{shown(inner, quoted)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(shown(item, quoted) for item in value) + "]"
    if isinstance(value, str):
        return QuotedString(value, Quote.single).with_quotes() if quoted else value
    return "null" if value is None else str(value).lower()
