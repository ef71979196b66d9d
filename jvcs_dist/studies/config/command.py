"""Whether a command is one run or a study, and what a study's config files sweep."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from omegaconf import DictConfig, OmegaConf
from pydantic import Field

from jvcs_dist.problem.sections import Frozen
from jvcs_dist.problem.validation import validate
from jvcs_dist.settings import PLUGIN_KEYS, Count, Share, flatten
from jvcs_dist.studies.config.composer import explained
from jvcs_dist.studies.config.overrides import PARAMS, Removal, Request, parse, shown
from jvcs_dist.studies.config.resolver import Resolved, Resolver, as_current
from jvcs_dist.support.errors import InputError

PROBLEM_KEYS = ("scenario", "problem")
# These would answer in place of the search, and so hide what a rule or a prior is worth.
_STAND_INS = ("policy.enabled", "search.prove")
_ONE_FOR_A_SWEEP = ("out", "overwrite", "rerun_faulted", "resume", "quick", "cluster.address")


class _Size(Frozen):
    parameters: Count
    verifications: Count


class Design(Frozen):
    """The `study` of an experiment's config."""

    kind: Literal[
        "sweep",
        "sensitivity",
        "methods",
        "first_activities",
        "transfer",
        "regret",
        "scaling",
        "costs",
    ] = "sweep"
    title: str = "Sweep"
    sweep: dict[str, Any] = {}  # overrides, which those on the command line replace
    quick: dict[str, Any] = {}  # those of the short form
    generate: _Size | None = None  # the problem, where none is given
    apply_in: int | str = 2  # transfer: a scenario or a problem file
    target_value: float | None = None  # scaling
    plays: Count = 1  # regret
    bandits: dict[str, Annotated[list[tuple[Share, Share]], Field(min_length=1)]] = {}  # regret


@dataclass(frozen=True)
class Command:
    resolver: Resolver
    request: Request
    first: Resolved  # the run, or a study's first job
    design: Design | None  # of a study


def read_command(
    resolver: Resolver, request: Request, multirun: bool, only_look: bool = False
) -> Command:
    # An override may remove a key that only the presets have, so removals wait for those.
    config = resolver.configure(
        {k: v for k, v in request.first.items() if not _removes_a_value(resolver, k, v)}, {}
    )
    has_study = resolver.composer.compose(request.first).get("study") is not None
    if config.study is not None and not (has_study or multirun or only_look):
        raise InputError("study: these keys belong to an experiment; add +experiment=NAME")
    is_multirun = multirun or getattr(config.hydra.mode, "name", None) == "MULTIRUN"
    if not (is_multirun or has_study):
        for key, line in request.typed.items():
            if key in request.swept:
                raise InputError(f"{line}: several values make a sweep; add -m")
            if key.startswith(("hydra/launcher", "hydra.sweeper")) and not only_look:
                raise InputError(f"{line}: this applies to a sweep; add -m")
        return Command(resolver, request, resolver.resolve(request.first, request.typed), None)

    _require_one_design(resolver, request)
    request = _with_presets(resolver, request, config)
    for key in request.swept:
        if key in _ONE_FOR_A_SWEEP:
            raise InputError(f"{key}: it cannot be swept; give one value")
    first = resolver.resolve(request.first, request.lines(request.first), 0)
    return Command(resolver, request, first, _design(first.values["study"]))


def _removes_a_value(resolver: Resolver, key: str, value: Any) -> bool:
    is_preset = key.startswith(("study.", PARAMS))
    return isinstance(value, Removal) and not (is_preset or resolver.composer.is_group(key, value))


def _design(study: Any) -> Design:
    return validate(Design, study or {}, "setting: study")


def _sweeps_of(config: DictConfig) -> list[Any]:
    nodes = config.get("study"), config.hydra.sweeper.get("params"), config.hydra.launcher
    return [OmegaConf.to_container(n) if OmegaConf.is_config(n) else n for n in nodes]


def _require_one_design(resolver: Resolver, request: Request) -> None:
    composer = resolver.composer
    for key in request.swept:
        values = [value for value in request.choices[key] if composer.is_group(key, value)]
        designs = []
        for value in values:
            try:
                designs.append(_sweeps_of(composer.compose(request.first | {key: value})))
            except InputError:
                continue  # that job fails alone
        if any(design != designs[0] for design in designs):
            raise InputError(
                f"{key}: it cannot be swept, since among {', '.join(map(shown, values))} are "
                "sweeps of their own; run those one at a time"
            )


def _with_presets(resolver: Resolver, request: Request, config: DictConfig) -> Request:
    """The command line replaces hydra.sweeper.params, which replace an experiment's presets."""
    with as_current(config), explained("study"):
        study, params, _ = _sweeps_of(config)
        is_quick = config.quick is True
    presets = _design({k: v for k, v in _mapping(study).items() if k in ("sweep", "quick")})
    values = flatten(presets.sweep) | (flatten(presets.quick) if is_quick else {}) | (params or {})
    lines = [key if key.startswith("~") else f"{key}={shown(v)}" for key, v in values.items()]
    both = parse(lines, resolver.composer.options)
    from_params = {key.lstrip("+") for key in params or {}}
    for key in PROBLEM_KEYS:
        is_replaced = request.choices.keys() & set(PROBLEM_KEYS)
        if is_replaced or (key not in from_params and from_params & set(PROBLEM_KEYS)):
            both.choices.pop(key, None)
            both.typed.pop(key, None)
    for key, [value, *_] in request.choices.items():
        if isinstance(value, Removal) and key in both.choices:
            del both.choices[key], both.typed[key]
        else:
            both.choices[key], both.typed[key] = request.choices[key], request.typed[key]
    if set(both.swept) & set(PLUGIN_KEYS):
        for key in _STAND_INS:
            both.choices.setdefault(key, [False])
            both.typed.setdefault(key, f"{key}=false")
    return both


def _mapping(study: Any) -> dict[str, Any]:
    if not isinstance(study or {}, dict):
        raise InputError(f"setting: study: expected keys with values, found {study!r}")
    return study or {}
