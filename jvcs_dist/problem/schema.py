"""What a problem is, and what makes one valid."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from math import prod
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    model_validator,
)

from jvcs_dist.problem.laws import Law, check_table
from jvcs_dist.problem.sections import (
    Duration,
    Frozen,
    Money,
    Name,
    Names,
    Probability,
    Section,
    suggest,
)
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.formats import Format

FORMAT = Format("problem")
MAX_NODES = 2_000
MAX_CORRECTIONS = 2_000  # counting every attempt
MAX_ATTEMPTS = 100
MAX_STATES = 1_024
TWO_STATES = ["pass", "fail"]
MAX_RERUNS = 7
CorrectionRule = Literal[
    "after_fail", "after_related_fail", "after_any_result", "any_time", "while_failed"
]
CORRECTION_RULES: tuple[str, ...] = get_args(CorrectionRule)
REALISTIC_RULES = {
    "faults": "lasting",
    "correction": "while_failed",
    "retest": True,
    "delivery": "whole",
    "ending": "by_choice",
}


class Parameter(Law):
    description: str = ""
    parents: list[Name] = []
    states: Annotated[list[Name], Field(min_length=1, max_length=MAX_STATES)] | None = None
    pass_states: list[Name] | None = None

    @property
    def state_names(self) -> list[str]:
        return self.states or TWO_STATES

    @property
    def passing(self) -> list[str]:
        """The states that mean pass. A node that only links others may have none."""
        return TWO_STATES[:1] if self.states is None else self.pass_states or []

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_repeats(self.parents, "the parent")
        self.check_law(self.parents)
        if self.states is None:
            if self.pass_states is not None:
                raise ValueError("pass_states are some of its states; list those too")
            return self
        if self.table is None:
            raise ValueError(f"a node that lists its states takes a table, not {self.forms()[0]}")
        _refuse_repeats(self.states, "the state")
        _refuse_repeats(self.passing, "the passing state")
        _require(self.passing, dict.fromkeys(self.states), "pass_states", "state of this node")
        return self


class Setup(Frozen):
    """What several verifications need, and pay for once while any of them has a valid result."""

    description: str = ""
    cost: Money = 0.0
    duration: Duration = 0.0


class Verification(Parameter):
    cost: Money
    failure_cost: Money = 0.0
    after: list[Name] = []  # it can be run only while each of these has a valid result
    required: bool = False
    waiver_cost: Money | None = None  # of deploying while it is an open item
    duration: Duration = 0.0
    setup: Name | None = None
    reruns: Annotated[int, Field(ge=0, le=MAX_RERUNS)] = 0  # of a valid fail, in one campaign


class Correction(Law):
    description: str = ""
    parameter: Names  # a repair may list several
    kind: Literal["repair", "rework", "redesign"] = "repair"
    cost: Money
    likelihood_ratio: Annotated[float, Field(ge=1e-12, le=1e12, allow_inf_nan=False)] | None = None
    success: Probability | None = None  # of a repair
    attempts: Annotated[int, Field(ge=1, le=MAX_ATTEMPTS)] = 1  # of a repair
    duration: Duration = 0.0

    @property
    def parameters(self) -> list[str]:
        """All that it acts on. Only a repair has more than one."""
        return [self.parameter] if isinstance(self.parameter, str) else self.parameter

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_repeats(self.parameters, "the parameter")
        if self.kind != "repair" and self.attempts > 1:
            raise ValueError(f"a {self.kind} takes no attempts; only a repair can be done again")
        if self.kind != "repair" and len(self.parameters) > 1:
            raise ValueError(f"a {self.kind} acts on one parameter; only a repair can list several")
        if self.success is not None and self.kind != "repair":
            raise ValueError(f"a {self.kind} takes no success; only a repair can fail")
        if self.kind == "redesign":
            if self.likelihood_ratio is not None:
                raise ValueError("a redesign takes p_pass or noisy_or, not a likelihood_ratio")
        elif self.forms():
            raise ValueError(f"a {self.kind} takes no {self.forms()[0]}; only kind: redesign does")
        elif self.likelihood_ratio is None and self.success is None:
            other = " or a chance of success" if self.kind == "repair" else ""
            raise ValueError(f"a {self.kind} needs a likelihood_ratio{other}")
        return self


class Target(Frozen):
    revenue: Money
    threshold: Probability | None = None  # without one, it always counts as above
    loss: Money = 0.0  # of deploying when it does not really pass


class Limits(Frozen):
    """On the totals from the plan's start."""

    spending: Money | None = None
    duration: Duration | None = None

    @property
    def given(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)


class Rules(Frozen):
    correction: CorrectionRule = "after_fail"
    faults: Literal["forgotten", "lasting"] = "forgotten"
    retest: bool = False
    ending: Literal["at_threshold", "by_choice"] = "at_threshold"
    delivery: Literal["partial", "whole"] = "partial"


class Units(Frozen):
    """Labels for people, such as EUR and days. They change no figure."""

    currency: Annotated[str, Field(max_length=20)] = ""
    time: Annotated[str, Field(max_length=20)] = ""


class Start(Section):
    results: dict[Name, Literal["pass", "fail"]] = {}
    corrections: list[Name] = []
    deciding: Literal["verification", "correction"] = "verification"
    events: list[str] = []  # in place of the others: a history in order, such as mu19=fail, phi5

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.events and (self.results or self.corrections or self.deciding != "verification"):
            raise ValueError("give events, or else results, corrections and deciding; not both")
        return self

    @property
    def history(self) -> list[str]:
        """Valid results came after the corrections that would have erased them."""
        results = [f"{name}={result}" for name, result in self.results.items()]
        return self.events or [*self.corrections, *results]


class Problem(Section):
    """A Bayesian network of parameters and verifications, with its costs and revenues."""

    format: int = FORMAT.version
    name: str = ""
    description: str = ""
    units: Units = Units()
    parameters: dict[Name, Parameter]
    setups: dict[Name, Setup] = {}
    verifications: dict[Name, Verification] = {}
    corrections: dict[Name, Correction] = {}
    targets: dict[Name, Target]
    rules: Rules = Rules()
    limits: Limits = Limits()
    start: Start = Start()

    @property
    def nodes(self) -> dict[str, Parameter]:
        return {**self.parameters, **self.verifications}

    @property
    def activities(self) -> dict[str, Verification | Correction]:
        return {**self.verifications, **self.corrections}

    @property
    def state_count(self) -> int:
        progress = prod(1 + fix.attempts for fix in self.corrections.values())
        return 2 * progress * 3 ** len(self.verifications)

    @property
    def total_revenue(self) -> float:
        return sum(target.revenue for target in self.targets.values())

    def parse_event(self, text: str) -> tuple[str, str | None]:
        """The activity and the result of an event such as 'mu19=fail' or 'phi5'."""
        if text in self.corrections:
            return text, None
        name, _, result = (text, "", "") if text in self.verifications else text.rpartition("=")
        if name in self.corrections:
            raise InputError(f"{text}: a correction has no result; write just {name}")
        if name not in self.verifications:
            name = name or text
            raise InputError(
                f"{text}: {name!r} is not an activity; {suggest(name, self.activities)}"
            )
        if result.lower() not in ("pass", "fail"):
            raise InputError(f"{text}: write {name}=pass or {name}=fail")
        return name, result.lower()

    def fingerprint(self) -> str:
        """Equal for problems that differ at most in their title, descriptions and units."""
        silent = {"__all__": {"description"}}
        left_out: dict[str, Any] = dict.fromkeys(("format", "name", "description", "units"), True)
        left_out |= dict.fromkeys(("parameters", "setups", "verifications", "corrections"), silent)
        content = self.model_dump(exclude=left_out, exclude_defaults=True)
        order = [*self.nodes, *self.corrections, *self.targets]
        return hashlib.sha256(json.dumps([order, content], sort_keys=True).encode()).hexdigest()

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, data: Any) -> Any:
        return FORMAT.upgrade({"format": 1, **data}) if isinstance(data, Mapping) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_graph()
        self._check_corrections()
        if not self.targets:
            raise ValueError("targets: name at least one parameter, with a revenue and a threshold")
        _require(self.targets, self.parameters, "targets", "parameter")
        _require(self.start.results, self.verifications, "start.results", "verification")
        _require(self.start.corrections, self.corrections, "start.corrections", "correction")
        for name, count in Counter(self.start.corrections).items():
            if count > (attempts := self.corrections[name].attempts):
                raise ValueError(
                    f"start.corrections: {name!r} is repeated; it can be done {times(attempts)}"
                )
        for event in self.start.events:
            try:
                self.parse_event(event)
            except InputError as error:
                raise ValueError(f"start.events: {error}") from None
        self._check_states()
        self._check_order()
        self._check_reruns()
        return self

    def _check_reruns(self) -> None:
        child_of = {p: name for name, test in self.verifications.items() for p in test.parents}
        for name, test in self.verifications.items():
            if test.reruns and self.rules.faults != "lasting":
                raise ValueError(
                    f"verifications.{name}.reruns: a test can be run again only where faults "
                    "last; set rules.faults to lasting, or leave reruns out"
                )
            if test.reruns and name in child_of:
                raise ValueError(
                    f"verifications.{name}.reruns: it is a parent of {child_of[name]!r}, whose "
                    "result depends on this run of it; leave reruns out"
                )

    def _check_states(self) -> None:
        nodes = self.nodes
        uses = dict.fromkeys(self.verifications, "it is a verification")
        for name, fix in self.corrections.items():
            uses |= dict.fromkeys(fix.parameters, f"{name} corrects it")
        uses |= dict.fromkeys(self.targets, "it is a target")
        laws: list[tuple[str, Law, Parameter]] = [(self._place(n), x, x) for n, x in nodes.items()]
        laws += [
            (f"corrections.{name}", fix, nodes[fix.parameters[0]])
            for name, fix in self.corrections.items()
            if fix.kind == "redesign"
        ]
        for place, law, node in laws:
            if law.table is None:
                uses |= dict.fromkeys(node.parents, f"{place}.{law.forms()[0]} needs it")
                continue
            sizes = [len(nodes[parent].state_names) for parent in node.parents]
            try:
                check_table(law.table, len(node.state_names), sizes)
            except ValueError as error:
                raise ValueError(f"{place}.table: {error}") from None
        for name, why in uses.items():
            if not 0 < len(nodes[name].passing) < len(nodes[name].state_names):
                raise ValueError(
                    f"{self._place(name)}.pass_states: list some but not all of its states as "
                    f"meaning pass, since {why}"
                )

    def _check_order(self) -> None:
        for name, test in self.verifications.items():
            _require(test.after, self.verifications, f"verifications.{name}.after", "verification")
            if test.setup is not None:
                _require([test.setup], self.setups, f"verifications.{name}.setup", "set-up")
        self._refuse_cycle({name: test.after for name, test in self.verifications.items()}, "after")

    def _place(self, node: str) -> str:
        return f"{'parameters' if node in self.parameters else 'verifications'}.{node}"

    def _refuse_cycle(self, links: Mapping[str, list[str]], key: str) -> None:
        try:
            TopologicalSorter(links).prepare()
        except CycleError as error:
            cycle = error.args[1]
            raise ValueError(
                f"{self._place(cycle[0])}.{key}: the cycle {' -> '.join(cycle)} is not allowed; "
                "remove one of its links"
            ) from None

    def _check_names(self) -> None:
        nodes = len(self.parameters) + len(self.verifications)
        if nodes > MAX_NODES:
            raise ValueError(f"{nodes:,} nodes are more than the limit of {MAX_NODES:,}")
        if sum(fix.attempts for fix in self.corrections.values()) > MAX_CORRECTIONS:
            raise ValueError(
                f"corrections: more than the limit of {MAX_CORRECTIONS:,}, counting every attempt"
            )
        section_of: dict[str, str] = {}
        for section in ("parameters", "verifications", "corrections"):
            for name in getattr(self, section):
                if section_of.setdefault(name, section) != section:
                    raise ValueError(
                        f"{section}.{name}: the name is repeated from {section_of[name]}; "
                        "rename one of them"
                    )

    def _check_graph(self) -> None:
        nodes = self.nodes
        for name, parameter in self.parameters.items():
            _require(parameter.parents, self.parameters, f"parameters.{name}.parents", "parameter")
        for name, verification in self.verifications.items():
            place = f"verifications.{name}.parents"
            _require(verification.parents, nodes, place, "parameter or verification")
        self._refuse_cycle({name: node.parents for name, node in nodes.items()}, "parents")

    def _check_corrections(self) -> None:
        redesign_of: dict[str, str] = {}
        for name, correction in self.corrections.items():
            place = f"corrections.{name}"
            _require(correction.parameters, self.parameters, f"{place}.parameter", "parameter")
            worsens = correction.kind == "repair" and (correction.likelihood_ratio or 1) < 1
            if worsens and self.rules.faults == "lasting":
                raise ValueError(
                    f"{place}.likelihood_ratio: with lasting faults a repair cannot make its "
                    "parameter worse; give at least 1, or give success in its place"
                )
            if correction.kind != "redesign":
                continue
            [parameter] = correction.parameters
            if redesign_of.setdefault(parameter, name) != name:
                raise ValueError(
                    f"{place}: {parameter!r} already has the redesign "
                    f"{redesign_of[parameter]!r}; a parameter has at most one"
                )
            try:
                correction.check_law(self.parameters[parameter].parents)
            except ValueError as error:
                raise ValueError(f"{place}: {error}") from None


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _require(names: Iterable[str], known: Mapping[str, Any], place: str, kind: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: {name!r} is not a {kind}; {suggest(name, known)}")


def _refuse_repeats(names: Iterable[str], what: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{what} {name!r} is repeated; list it once")
