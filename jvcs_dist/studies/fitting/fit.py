"""Fits a problem's figures to the histories of units."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from jvcs_dist.problem.importers.network import Warn, some
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.process.process import Process
from jvcs_dist.studies.fitting.amounts import Amount, entered, fit_amounts
from jvcs_dist.studies.fitting.chances import find_posterior
from jvcs_dist.studies.fitting.histories import Trace, real_process, trace_all
from jvcs_dist.studies.fitting.likelihood import Likelihood
from jvcs_dist.studies.fitting.log import LoggedUnit
from jvcs_dist.studies.fitting.surprises import tally, verdict
from jvcs_dist.studies.fitting.unknowns import Place, Unknown, list_unknowns, name_of, with_values
from jvcs_dist.support.errors import InputError

STRENGTH = 2.0
MOST_UNKNOWNS, MOST_OF_A_NODE = 3000, 256
_Z = 1.96
_INFORMED = 0.8  # of the prior's deviation: with more than this left, the records say little


@dataclass(frozen=True)
class FittedFigure:
    input: str  # as after `edit.`; of a table's row, the figure is the share of its passing states
    meaning: str
    before: float
    after: float
    low: float  # this and the next bound it at 95%
    high: float
    is_informed: bool  # the records have narrowed it by much
    place: Place


@dataclass(frozen=True)
class TestTally:
    name: str
    runs: int
    failures: int
    expected_before: float  # failures, given what was known just before each run
    expected_after: float


@dataclass(frozen=True, repr=False)
class Fit:
    """What was learnt. docs/learning.md says which of its parts are public."""

    problem: Problem
    units: int
    figures: list[FittedFigure]
    confounded: list[list[str]]  # groups of inputs that the records cannot tell apart
    tests: list[TestTally]
    disagreement_before: str | None
    disagreement_after: str | None

    def __repr__(self) -> str:
        return f"<Fit: {len(self.figures):,} figures from {self.units:,} units>"

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """For a study of the sensitivity of `problem`, which takes none for a table's row."""
        return {x.input: (x.low, x.high) for x in self.figures if x.place[2] != "table"}


def fit_units(
    problem: Problem, units: Sequence[LoggedUnit], strength: float, only: Sequence[str], warn: Warn
) -> Fit:
    if not 0.01 <= strength <= 1e6:
        raise InputError(f"strength: expected a number from 0.01 to a million, found {strength:g}")
    histories = [tuple(step.event for step in unit.steps) for unit in units]
    process = real_process(problem, histories)
    traces = trace_all(process, histories)
    traced = [(unit, traces[history]) for unit, history in zip(units, histories, strict=True)]
    _check(traced, warn)
    counts = Counter(history for history in histories if len(traces[history].results))
    counted = [(traces[history], count) for history, count in counts.items()]

    done = {process.activities[action] for trace, _ in counted for action in trace.actions.tolist()}
    unknowns = list_unknowns(problem, process, done)
    entries = [entered(process, traced, kind) for kind in ("cost", "duration")]
    amounts = [list(dict.fromkeys(p for places in own for p in places)) for own in entries]
    is_wanted = _chooser(only, [*(x.place for x in unknowns), *amounts[0], *amounts[1]])
    unknowns = [unknown for unknown in unknowns if is_wanted(unknown.place)]
    figures, confounded = _fit_chances(problem, process, unknowns, counted, strength, warn)
    for own, places in zip(entries, amounts, strict=True):
        free = [*filter(is_wanted, places)]
        figures += map(_of_amount, fit_amounts(process, own, free, strength))

    fitted = with_values(problem, {figure.place: figure.after for figure in figures})
    names = list(problem.verifications)
    again = trace_all(real_process(fitted, histories), histories)
    before, after = (tally(len(names), map(own.__getitem__, histories)) for own in (traces, again))
    columns = (column.tolist() for column in (*before[:3], after.expected))
    tests = [test for test in map(TestTally, names, *columns) if test.runs]
    verdicts = verdict(names, before), verdict(names, after)
    return Fit(fitted, len(units), figures, confounded, tests, *verdicts)


def _check(traced: Sequence[tuple[LoggedUnit, Trace]], warn: Warn) -> None:
    """Refuse an impossible history, and tell of those that count only in part."""
    cut = []
    for unit, trace in traced:
        if trace.impossible is not None:
            step = unit.steps[trace.impossible]
            raise InputError(
                f"{step.place}: the problem gives {step.event} no chance after the earlier steps "
                f"of unit {unit.name!r}. Check that unit's steps; if they are right, a figure of "
                "exactly 0 or 1 is wrong, so make it a small doubt, such as a false alarm of 0.001"
            )
        last = trace.results[-1] if len(trace.results) else -1
        later = [step for step in unit.steps[last + 1 :] if step.event.endswith(("=pass", "=fail"))]
        cut += [step.place for step in later[:1]]
    if cut:
        warn(
            "some histories pass the limit of exact inference, or repeat a step that the model "
            f"cannot repeat, such as a redesign. Each counts only up to there: {some(cut)}"
        )


def _chooser(only: Sequence[str], places: list[Place]) -> Callable[[Place], bool]:
    names = [*map(name_of, places)]
    for pattern in only:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(
                f"only: no figure that the log bears on matches {pattern!r}; "
                + suggest(pattern, names)
            )
    return lambda place: any(fnmatchcase(name_of(place), pattern) for pattern in only or ["*"])


def _fit_chances(
    problem: Problem,
    process: Process,
    unknowns: list[Unknown],
    counted: list[tuple[Trace, int]],
    strength: float,
    warn: Warn,
) -> tuple[list[FittedFigure], list[list[str]]]:
    if not unknowns:
        return [], []
    [(node, most)] = Counter(node for x in unknowns for node in x.nodes).most_common(1)
    if len(unknowns) > MOST_UNKNOWNS or most > MOST_OF_A_NODE:
        raise InputError(
            f"the log bears on {len(unknowns):,} probabilities, {most:,} of them of {node!r}. The "
            f"limit is {MOST_UNKNOWNS:,}, and {MOST_OF_A_NODE} of one node; pick some with --only, "
            "as in --only 'parameters.*.p_pass'"
        )
    posterior = find_posterior(Likelihood(problem, process, unknowns), unknowns, counted, strength)
    if not posterior.has_converged:
        warn("the search for the likeliest figures ended early, so they may be a little off")
    figures = []
    for unknown, mode, spread in zip(unknowns, posterior.mode, posterior.deviations, strict=True):
        after, low, high = (_rounded(unknown.value(mode + z * spread)) for z in (0, -_Z, _Z))
        place, meaning, _, given = unknown
        is_informed = bool(spread * math.sqrt(strength) < _INFORMED)
        figures.append(
            FittedFigure(name_of(place), meaning, given, after, low, high, is_informed, place)
        )
    return figures, [[figures[n].input for n in group] for group in posterior.confounded()]


def _of_amount(amount: Amount) -> FittedFigure:
    place, given, mean, spread = amount
    ends = max(mean - _Z * spread, 0), mean + _Z * spread
    after, low, high = (float(f"{value:.4g}") for value in (mean, *ends))
    meaning = place[2].replace("failure_cost", "cost of a failure")
    return FittedFigure(name_of(place), meaning, float(given), after, low, high, True, place)


def _rounded(value: float) -> float:
    """To four digits, which for a chance near 1 are those of its complement."""
    if 0.5 < value < 1:
        return round(1 - float(f"{1 - value:.4g}"), 15)
    return float(f"{value:.4g}")
