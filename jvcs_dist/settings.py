"""A run's settings and their limits. Their defaults and meanings are in `conf/`."""

from collections.abc import Container, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import yaml
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from jvcs_dist.problem.sections import Frozen
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.plugins import Plugin

_PACKAGE = Path(__file__).parent
# A wheel carries the folder inside the package; a checkout has it at the top.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
VARIANTS = ("tuned", "paper")
FASTEST_LEARNING = 0.3  # of the guide, whose weights may diverge at a higher rate
JOB_KEYS = (
    "scenario",
    "problem",
    "edit",
    "scale",
    "out",
    "overwrite",
    "rerun_faulted",
    "resume",
    "study",
    "quick",
)


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, found {str(value).lower()}")
    return value


_NUMBER = BeforeValidator(_no_boolean)
Count = Annotated[int, Field(ge=1, le=2**53), _NUMBER]
Whole = Annotated[int, Field(ge=0, le=2**53), _NUMBER]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMBER]
Positive = Annotated[Amount, Field(gt=0)]
Share = Annotated[Amount, Field(le=1)]
Own = Annotated[
    Plugin,
    PlainValidator(lambda given: given if isinstance(given, Plugin) else Plugin(given)),
    PlainSerializer(lambda plugin: plugin.name),
]
# These run the code that they name, so they are never taken from a stored run's config.
PLUGIN_KEYS = ("search.rule", "prior.model")


class Budget(Frozen):
    trees: Count | None
    seconds: Positive | None
    patience: Count | None


class Cluster(Frozen):
    workers: Annotated[Whole, Field(le=65_536)] | None
    shards: Annotated[Count, Field(le=1024)] | None
    address: str | None
    timeout_seconds: Annotated[Positive, Field(le=86_400)]


class Memory(Frozen):
    limit_gb: Annotated[Amount, Field(ge=0.5, le=2**20)] | None


class CheckpointSettings(Frozen):
    every_seconds: Positive | None


class PolicySettings(Frozen):
    enabled: bool


class SearchSettings(Frozen):
    money_scale: Positive | None
    size_penalty: Amount
    size_step: Count
    rule: Own | None
    default_trees: Count
    record_every: Count
    exploration: Amount
    jitter: Share | None
    bellman: bool
    guided: bool
    prove: bool


class Uct(Frozen):
    exploration: Amount


class SpMcts(Frozen):
    exploration: Amount
    variance_offset: Amount


class MonteCarlo(Frozen):
    max_nodes: Annotated[Count, Field(ge=2, le=8192)]


class GuideSettings(Frozen):
    learning_rate: Annotated[Amount, Field(le=FASTEST_LEARNING)]
    replays: Annotated[Whole, Field(le=1000)]
    trust: Share
    tree_nodes: Annotated[Count, Field(le=4096)]
    completing: Share
    caution: Share
    breadth_cost: Share
    exploration_range: Annotated[Amount, Field(ge=1)]
    reopen_after: Count
    cut: Amount
    curiosity: Amount
    finish_from: Share


class Prior(Frozen):
    period: Count
    first_period: Count
    samples: Annotated[Count, Field(le=1_000_000)]
    label: Literal["value", "estimate"]
    trees: Annotated[Count, Field(le=10_000)]
    bootstrap: bool
    min_samples_leaf: Count
    max_features: Annotated[Share, Field(gt=0)]
    percentile: Annotated[Amount, Field(le=100)]
    min_visits: Whole
    model: Own | None


class Settings(Frozen):
    """How to solve a problem. JOB_KEYS say what to solve and where to, and are not here."""

    method: Literal["ucbrb2", "ucbrb1", "uct", "sp_mcts", "monte_carlo", "exact"]
    variant: Literal["tuned", "paper"]
    seed: Annotated[int, Field(ge=0), _NUMBER]
    margin: Annotated[Share, Field(lt=1)]
    budget: Budget
    cluster: Cluster
    memory: Memory
    checkpoint: CheckpointSettings
    policy: PolicySettings
    search: SearchSettings
    uct: Uct
    sp_mcts: SpMcts
    monte_carlo: MonteCarlo
    guide: GuideSettings
    prior: Prior

    @property
    def tree_budget(self) -> int | None:
        if self.budget.trees is None and self.budget.seconds is None:
            return self.search.default_trees
        return self.budget.trees

    @property
    def is_ucbrb(self) -> bool:
        return self.method in ("ucbrb1", "ucbrb2")


def settings_from(config: Mapping[str, Any]) -> Settings:
    """Validate a whole config."""
    chosen = {key: value for key, value in config.items() if key not in JOB_KEYS}
    return validate(Settings, chosen, "setting")


def make_settings(overrides: Mapping[str, Any]) -> Settings:
    """The defaults, with overrides under dotted names such as 'budget.seconds'."""
    defaults = default_config(overrides.get("variant", VARIANTS[0]))
    config = {k: v for k, v in defaults.items() if k.split(".")[0] not in ("hydra", *JOB_KEYS)}
    nested: dict[str, Any] = {}
    for key, value in (config | flatten(overrides)).items():
        group, _, name = key.partition(".")
        if name and isinstance(nested.setdefault(group, {}), dict):
            nested[group][name] = value
        else:
            nested[key] = value
    return validate(Settings, nested, "setting")


def default_config(variant: Any = VARIANTS[0]) -> dict[str, Any]:
    """Every key in `conf/` under its dotted name, read without Hydra."""
    if variant not in VARIANTS:
        raise InputError(f"setting: variant: should be 'tuned' or 'paper', found {variant!r}")
    config = _read_flat("config.yaml") | _read_flat(f"variant/{variant}.yaml")
    return {key: value for key, value in config.items() if key != "defaults"}


@cache
def _read_flat(name: str) -> dict[str, Any]:
    return flatten(yaml.safe_load((CONF / name).read_text("utf-8")))


def may_be_null(key: str) -> bool:
    kind: Any = Settings
    for name in key.split("."):
        if name not in getattr(kind, "model_fields", ()):
            return False
        kind = kind.model_fields[name].annotation
    return type(None) in get_args(kind)


def require_named_again(saved: Mapping[str, Any], asked: Container[str], run: str) -> None:
    """A run folder may come from anyone, so opening one never runs the code that it names."""
    for key in PLUGIN_KEYS:
        if saved.get(key) is not None and key not in asked:
            raise InputError(
                f"{run} was run with {key}={saved[key]}, and code is never loaded on a stored "
                f"run's word; name it again with {key}=, or add {key}=null to go on without it"
            )


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
