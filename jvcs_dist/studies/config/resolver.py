"""Sets overrides in a composed config, and resolves its interpolations."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from jvcs_dist.problem.edits import EDIT_GROUPS, edits_in, is_edit
from jvcs_dist.settings import default_config, flatten, may_be_null
from jvcs_dist.studies.config.composer import Composer, explained
from jvcs_dist.studies.config.overrides import PARAMS, PATHS, Removal, is_there, literal, shown
from jvcs_dist.support.errors import InputError

_APPLY = re.compile(
    r"hydra\.(mode|searchpath|output_subdir|verbose|(run|sweep|sweeper|launcher)(\..*)?"
    r"|job\.(name|chdir|config\..*))|hydra/(launcher|sweeper|output|job_logging|hydra_logging)"
)
_NOT_IN_A_FOLDERS_NAME = ("out", "overwrite", "resume", "rerun_faulted")
_DEFAULT_SUBDIR = "${hydra.job.num}"
_ABSENT = object()


@dataclass(frozen=True)
class Resolved:
    values: dict[str, Any]  # the job's config. Its `out` is always set, by default as Hydra's
    whole: DictConfig  # with Hydra's own keys, and not resolved
    out_is_named: bool
    subdir: str | None  # of a sweep's job, where the user names it

    @property
    def has_launcher(self) -> bool:
        return not self.whole.hydra.launcher._target_.endswith(".BasicLauncher")


class Resolver:
    def __init__(self, composer: Composer | None = None) -> None:
        self.composer = composer or Composer()
        self._times: Any = defaultdict(dict)  # so that ${now:...} is the same for all of a sweep

    def configure(self, chosen: Mapping[str, Any], lines: Mapping[str, str]) -> DictConfig:
        """The config under these overrides, not yet resolved."""
        for key in chosen:
            if key.startswith(("hydra.", "hydra/")) and not _APPLY.fullmatch(key):
                raise InputError(f"{key}: this key of Hydra's has no effect here; leave it out")
        config = self.composer.compose(chosen)
        files: Any = OmegaConf.to_container(OmegaConf.masked_copy(config, list(EDIT_GROUPS)))
        edits = edits_in(files)
        for key, value in chosen.items():
            if self.composer.is_group(key, value):
                continue
            with explained(key):
                if is_edit(key):
                    edits = _with_edit(edits, key, value)
                else:
                    _set(config, key, value)
        with explained("edit"):
            config.edit, config.scale = (_nested(edits, group) for group in EDIT_GROUPS)
        _refuse_what_cannot_work(config.hydra)
        _record_overrides(config.hydra, lines)
        return config

    def resolve(
        self,
        chosen: Mapping[str, Any],
        lines: Mapping[str, str] | None = None,
        number: int | None = None,
    ) -> Resolved:
        """`lines` are the overrides as typed, and `number` that of a sweep's job."""
        config = self.configure(chosen, lines or {})
        OmegaConf.set_cache(config, self._times)
        hydra, kind = config.hydra, "run" if number is None else "sweep"
        hydra.job.num, hydra.job.id = number or 0, str(number or 0)
        raw: Any = OmegaConf.to_container(hydra[kind])
        is_default = raw["dir"] == default_config()[f"hydra.{kind}.dir"]
        with as_current(config):
            named = _path(config, "out")
            out = named or _path(config, f"hydra.{kind}.dir") or "."
            is_plain = raw.get("subdir", _DEFAULT_SUBDIR) == _DEFAULT_SUBDIR
            is_plain &= "hydra.sweep.subdir" not in chosen
            subdir = None if is_plain or number is None else _path(config, "hydra.sweep.subdir")
        config.out = literal(out)
        hydra.runtime.output_dir = literal(str(Path(out, subdir or "").absolute()))
        values = {}
        with as_current(config):
            for key in [str(key) for key in config if key != "hydra"]:
                with explained(key):
                    value: Any = config[key]
                    if OmegaConf.is_config(value):
                        value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
                values[key] = value
        for key in ("problem", "resume", "out"):
            try:
                Path(str(values[key])).expanduser()
            except RuntimeError:
                raise InputError(f"{key}: {values[key]} is in no known user's home") from None
        self._times = OmegaConf.get_cache(config)
        return Resolved(values, config, bool(named) or not is_default, subdir)


@contextmanager
def as_current(config: DictConfig) -> Iterator[None]:
    """Within this, ${hydra:...} reads this config."""
    current = HydraConfig.instance()
    before, current.cfg = current.cfg, config  # type: ignore[assignment]
    try:
        yield
    finally:
        current.cfg = before


def _set(config: DictConfig, key: str, value: Any) -> None:
    if isinstance(value, Removal):
        _remove(config, key, value)
    elif key.startswith(PARAMS):
        sweeper = config.hydra.sweeper
        sweeper.params = {**(sweeper.params or {}), key.removeprefix(PARAMS): str(value)}
    elif key in PATHS and isinstance(value, str) and _is_as_typed(key, value):
        OmegaConf.update(config, key, literal(value))
    else:
        OmegaConf.update(config, key, value)


def _is_as_typed(key: str, path: str) -> bool:
    return key in ("problem", "resume") and is_there(path, as_folder=key == "resume")


def _path(config: DictConfig, key: str) -> str | None:
    try:
        with explained(key):
            path = OmegaConf.select(config, key, throw_on_missing=True)
    except InputError as error:
        raw: Any = OmegaConf.to_container(config)
        if not is_there(path := str(flatten(raw)[key]), as_folder=True):
            raise InputError(f"{error}; for the text ${{ itself, write \\${{") from None
    if path is not None and re.search(r"[\x00-\x1f\x7f]", str(path)):
        raise InputError(f"{key}: the path {path!r} has a control character; remove it")
    return None if path is None else str(path)


def _remove(config: DictConfig, key: str, removal: Removal) -> None:
    """A setting is never absent: it becomes null if it can, and otherwise our default."""
    found = OmegaConf.select(config, key, default=_ABSENT)
    if found is _ABSENT:
        raise InputError(f"~{key}: there is no such key to remove")
    _require_expected(key, removal, found)
    defaults = default_config(config.variant)
    ours = [name for name in defaults if f"{name}.".startswith(f"{key}.")]
    for name in ours:
        OmegaConf.update(config, name, None if may_be_null(name) else defaults[name])
    if not ours:
        parent, _, name = key.rpartition(".")
        del (OmegaConf.select(config, parent) if parent else config)[name]


def _require_expected(key: str, removal: Removal, found: Any) -> None:
    if removal.expected not in (None, found):
        raise InputError(f"~{key}: its value is {shown(found)}, not {shown(removal.expected)}")


def _with_edit(edits: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    others = {name: v for name, v in edits.items() if not f"{name}.".startswith(f"{key}.")}
    if not isinstance(value, Removal):
        return (edits if value and isinstance(value, dict) else others) | edits_in({key: value})
    if others == edits and key not in EDIT_GROUPS:
        raise InputError(
            f"~{key}: the config makes no such edit; to take a key out of the problem, "
            f"write {key}=null"
        )
    _require_expected(key, value, edits.get(key))
    return others


def _nested(edits: Mapping[str, Any], group: str) -> dict[str, Any]:
    """So that ${edit.rules.faults} finds it. A key stays dotted where another is its beginning."""
    nested: dict[str, Any] = {}
    for key in (key for key in edits if key.startswith(f"{group}.")):
        holder, parts = nested, key.split(".")
        depth = 1
        while depth < len(parts) - 1 and ".".join(parts[: depth + 1]) not in edits:
            holder, depth = holder.setdefault(parts[depth], {}), depth + 1
        holder[".".join(parts[depth:])] = edits[key]
    return nested


def _refuse_what_cannot_work(hydra: DictConfig) -> None:
    choices = hydra.runtime.choices
    for group in ("sweeper", "launcher"):
        if not (isinstance(hydra[group], DictConfig) and "_target_" in hydra[group]):
            raise InputError(f"hydra.{group}: choose one with hydra/{group}=NAME")
    refusals = {
        "hydra.job.chdir": (hydra.job.chdir, "jobs share a process, and so its working folder"),
        "hydra.job.env_set": (hydra.job.env_set, "set those variables in the shell"),
        "hydra.callbacks": (hydra.callbacks, "Hydra does not run the jobs, so it calls none"),
        "hydra.verbose": (hydra.verbose, "nothing is logged through Hydra"),
        "hydra/job_logging": (
            choices.get("hydra/job_logging") not in ("default", "disabled", "none", None),
            "nothing is logged through Hydra",
        ),
        "hydra.output_subdir": (
            hydra.output_subdir not in (".hydra", None),
            "the config is in the run folder's config.yaml",
        ),
        "hydra/sweeper": (
            not hydra.sweeper._target_.endswith(".BasicSweeper"),
            "a sweep takes every combination; for an optimiser, call jvcs_dist.solve from it",
        ),
        "hydra/launcher": (
            ".hydra_ray_launcher." in hydra.launcher._target_,
            "a sweep is on Ray already; name a cluster with cluster.address",
        ),
    }
    for key, (is_set, why) in refusals.items():
        if is_set:
            raise InputError(f"{key} cannot work here: {why}")


def _record_overrides(hydra: DictConfig, lines: Mapping[str, str]) -> None:
    task = {key: literal(line) for key, line in lines.items() if not re.match("hydra[./]", key)}
    hydra.overrides.task = list(task.values())
    hydra.overrides.hydra = [literal(line) for key, line in lines.items() if key not in task]
    style = hydra.job.config.override_dirname
    left_out = (*style.exclude_keys, *_NOT_IN_A_FOLDERS_NAME)
    named = sorted(line for key, line in task.items() if key not in left_out)
    hydra.job.override_dirname = style.item_sep.join(named).replace("=", style.kv_sep)
