"""A problem with the settings to solve it by."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cache, cached_property
from operator import attrgetter
from typing import Any

from jvcs_dist.plans.margin import with_margin
from jvcs_dist.process.beliefs import PAST_THE_LIMIT
from jvcs_dist.process.process import Process
from jvcs_dist.settings import PLUGIN_KEYS, Settings, flatten, make_settings
from jvcs_dist.solvers.exact.cost import require_fit
from jvcs_dist.support.errors import InputError

# Finished sweeps are found by their jobs' identities, so this table must never change. A setting
# that is not in it counts only where it differs from its default.
_ALWAYS_COUNTED = {
    "": "method variant seed",
    "budget": "trees seconds patience",
    "cluster": "workers shards",
    "memory": "limit_gb",
    "search": "money_scale size_penalty size_step default_trees record_every exploration jitter "
    "bellman guided prove",
    "uct": "exploration",
    "sp_mcts": "exploration variance_offset",
    "monte_carlo": "max_nodes",
    "guide": "learning_rate replays trust tree_nodes completing caution breadth_cost "
    "exploration_range reopen_after cut curiosity",
    "prior": "period first_period samples label trees bootstrap min_samples_leaf max_features "
    "percentile min_visits",
}
_NO_PART_OF_THE_WORK = ("checkpoint", "cluster")


def check_own_parts(settings: Settings, process: Process) -> None:
    # Imported here: they take time to load, and most runs have neither.
    if settings.search.rule:
        from jvcs_dist.solvers.search.bounds import compile_rule

        compile_rule(settings.search.rule)
    if settings.prior.model:
        from jvcs_dist.solvers.prior.ensembles import check_regressor
        from jvcs_dist.solvers.prior.forest import feature_count

        check_regressor(settings.prior, feature_count(process.model))


@dataclass(frozen=True)
class Job:
    """Building one refuses what cannot run, so that happens before Ray starts."""

    process: Process
    settings: Settings
    source: dict[str, Any] = field(default_factory=dict)  # its scenario or problem, and edits

    def __post_init__(self) -> None:
        check_own_parts(self.settings, self.process)
        problem = self.planned.problem
        if problem.start.history and self.process.is_past_limit(self.process.model.start):
            raise InputError(
                f"start.events: {PAST_THE_LIMIT}, so no search can begin there; plan from an "
                "earlier point, and give the later events to `jvcs next`"
            )
        if self.settings.method == "exact":
            require_fit(problem, self.settings.memory.limit_gb)

    @cached_property
    def planned(self) -> Process:
        """What is searched and checkpointed: the problem, with the margin on its thresholds."""
        return with_margin(self.process, self.settings.margin)

    @cached_property
    def identity(self) -> str:
        """Equal for jobs that ask for the same work, in this release and in any other."""
        asked = [self.process.problem.fingerprint(), _work_asked(self.settings)]
        return hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()[:10]


def _work_asked(settings: Settings) -> dict[str, Any]:
    defaults, asked = _defaults(settings.variant), dict[str, Any]()
    for key, value in flatten(settings.model_dump()).items():
        group, _, name = key.rpartition(".")
        always = name in _ALWAYS_COUNTED.get(group, "").split()
        if not always and (group in _NO_PART_OF_THE_WORK or value == defaults[key]):
            continue
        if key in PLUGIN_KEYS:
            value = [value, attrgetter(key)(settings).digest]
        (asked.setdefault(group, {}) if group else asked)[name] = value
    return asked


@cache
def _defaults(variant: str) -> dict[str, Any]:
    return flatten(make_settings({"variant": variant}).model_dump())
