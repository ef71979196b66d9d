"""The one simulator: it follows any plan's choosers, from any history, on simulated systems."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from jvcs_dist.plans.simulation import known as knowing
from jvcs_dist.plans.simulation.known import CHOOSE, LUCK_TERMS, NO_CHOOSER, SILENT, STOP, Known
from jvcs_dist.process.encoding import (
    Model,
    copy_state,
    event_count,
    events_of,
    has_result,
    is_verification,
)
from jvcs_dist.process.lasting.rig import PER_RENEWAL, PER_SEED, Rig, attempt, really_passes, reset
from jvcs_dist.process.lasting.tracker import CONDITION
from jvcs_dist.process.rules import (
    could_end,
    ending,
    expected_loss,
    is_above,
    needs_setup,
    price,
    time_taken,
)
from jvcs_dist.support.compiled.chance import new_stream, uniform_of
from jvcs_dist.support.compiled.kernels import inlined, kernel

CAMPAIGN = np.dtype(
    [
        ("revenue", "f8"),  # by the model's confidence, after waivers and `loss`
        ("loss", "f8"),  # expected from faulty deliveries
        ("spending", "f8"),
        ("duration", "f8"),
        ("worth", "f8"),  # revenue less spending, with failure costs by their chances
        ("real", "f8"),  # revenue less spending, by what really passed and failed
        ("doubt", "f8"),  # the variance that the model expects of `real` about `worth`
        ("fortune", "f8"),  # the part of `worth` that a strategy's exact values put down to luck
        ("luck", "f8", LUCK_TERMS),  # sums that average 0 under any plan, and explain more of it
        ("work", "f8"),  # counted nanoseconds
        ("steps", "i4"),
        ("deploys", "u1"),
        ("delivers", "u1"),  # anything, as a stop can too
        ("is_faulty", "u1"),  # whether it delivers a target that really fails
    ],
    align=True,
)
# A failure cost above this share of the revenue is charged by its chance, whatever that takes.
_LARGE_FAILURE = 0.02
_STEP_NANOSECONDS, _NODE_NANOSECONDS = 120, 15
_CHUNK_SECONDS = 0.1
Chunk = TypeVar("Chunk")
_choose, _condition = CHOOSE.caller(), CONDITION.caller()


class Campaigns(NamedTuple):
    rows: np.ndarray  # (n,) CAMPAIGN
    states: np.ndarray  # (n, words) int64: at the end
    counts: np.ndarray  # (n, events) uint8: how often each event happened
    failures: np.ndarray  # (n, V + C) float32: how often each verification was expected to fail
    setups: np.ndarray  # (n, V + C) uint8: how often each activity paid for its set-up
    confidence: np.ndarray  # (n, targets) float64: at the end
    passes: np.ndarray  # (n, targets) float64: 1 or 0 on a simulated system; else the confidence


class Choosers(NamedTuple):
    """A plan, compiled for one `Known`. They are asked in this order, and any may be absent."""

    opening: np.ndarray = NO_CHOOSER
    tables: np.ndarray = NO_CHOOSER
    rule: np.ndarray = NO_CHOOSER
    weights: np.ndarray = np.zeros(0)  # where the rule reads its own


class Course(NamedTuple):
    """Where campaigns begin, and where their results come from."""

    known: Known
    rig: Rig
    state: np.ndarray  # (words,) int64
    log: np.ndarray  # int64: the events that led there
    posterior: np.ndarray  # a handle for CONDITION; empty if nothing has happened
    on_systems: bool  # otherwise each result is drawn by its chance under the problem's model
    large_failure: float


def new_course(
    known: Known,
    rig: Rig,
    state: np.ndarray,
    log: np.ndarray,
    posterior: np.ndarray = NO_CHOOSER,
    on_systems: bool = True,
) -> Course:
    large = _LARGE_FAILURE * float(known.model.revenue.sum())
    return Course(known, rig, state, log, posterior, on_systems, large)


def seeds_of(seed: int, count: int, first: int = 0) -> np.ndarray:
    """One for each campaign. A campaign's seed fixes its system, whatever the plan."""
    return new_stream(seed)[0] + np.arange(first, first + count)


def new_campaigns(model: Model, count: int) -> Campaigns:
    return Campaigns(
        np.zeros(count, CAMPAIGN),
        np.zeros((count, len(model.start)), np.int64),
        np.zeros((count, event_count(model)), np.uint8),
        np.zeros((count, len(model.cost)), np.float32),
        np.zeros((count, len(model.cost)), np.uint8),
        np.zeros((count, len(model.targets))),
        np.zeros((count, len(model.targets))),
    )


def joined(parts: Sequence[Campaigns]) -> Campaigns:
    columns = list(zip(*parts, strict=True))
    return Campaigns(np.concatenate(columns[0], dtype=CAMPAIGN), *map(np.concatenate, columns[1:]))


def in_chunks(
    run: Callable[[int, int], Chunk], seconds: Callable[[Chunk], float], budget: float, most: int
) -> list[Chunk]:
    """Call `run(first, count)` for more and more campaigns, until they have taken the budget.

    `seconds` says what a chunk took. None takes much longer than a moment, or than one campaign.
    """
    chunks, done, spent = list[Chunk](), 0, 0.0
    while done < most and (not chunks or spent < budget):
        affordable = int(done * min(_CHUNK_SECONDS, budget - spent) / max(spent, 1e-12))
        count = min(most - done, max(1, min(4 * done, affordable)))
        chunks.append(run(done, count))
        done, spent = done + count, spent + seconds(chunks[-1])
    return chunks


def counted_seconds(campaigns: Campaigns) -> float:
    """About what they took. It sizes work that must repeat, and so cannot be timed."""
    return 1e-9 * float(campaigns.rows["work"].sum())


def simulate(
    course: Course,
    choosers: Choosers,
    seeds: np.ndarray,
    weights: np.ndarray,
    first: int = SILENT,
) -> Campaigns:
    """One campaign for each seed, with the rule's weights for each or one set for all."""
    out = new_campaigns(course.known.model, len(seeds))
    rows = np.array(weights.reshape(len(weights), weights[0].size), order="C")
    _simulate(course, choosers, np.array(seeds, np.int64), rows, first, out)
    return out


@kernel
def _simulate(
    course: Course,
    choosers: Choosers,
    seeds: np.ndarray,
    weights: np.ndarray,
    first: int,
    out: Campaigns,
) -> None:
    for number in range(len(seeds)):
        for position in range(len(choosers.weights)):
            choosers.weights[position] = weights[number % len(weights), position]
        _begin(course, seeds[number])
        course.known.now[0].action = first
        while True:
            action = _ask(course.known, choosers)
            if action < 0:
                break
            _take(course, action, out, number)
        if action == STOP:
            _finish(course, out, number)
        _close(course, out, number)


@inlined
def _begin(course: Course, seed: int) -> None:
    known, now = course.known, course.known.now[0]
    reset(course.rig, seed)
    if len(course.posterior):
        _condition(course.posterior, (seed,))
    copy_state(course.state, known.state)
    known.counts[:] = 0
    for position, event in enumerate(course.log):
        known.log[position] = event
        known.counts[event] += 1
    now.campaign, now.length = now.campaign + 1, len(course.log)
    now.has_targets = now.has_nodes = False
    now.work, known.effort[0] = _NODE_NANOSECONDS * len(course.rig.nodes), 0.0
    _forget_choice(known)


@inlined
def _forget_choice(known: Known) -> None:
    now = known.now[0]
    now.action, now.step, now.chance, now.lead = SILENT, -1, math.nan, 0.0
    for term in range(LUCK_TERMS):
        now.leads[term] = 0.0


@inlined
def _ask(known: Known, choosers: Choosers) -> int:
    """The plan's choice unless one is made already, or STOP if the rules end the campaign."""
    now = known.now[0]
    for chooser in (choosers.opening, choosers.tables, choosers.rule):
        if now.action == SILENT and len(chooser):
            _choose(chooser, (now.campaign,))
    if now.action >= 0 and _must_end(known):
        now.action = STOP
    return now.action


@inlined
def _must_end(known: Known) -> bool:
    if not could_end(known.model, known.state):
        return False
    if not known.now[0].has_targets:
        knowing.look(known)
    return ending(known.model, known.state, known.targets)[1]


@inlined
def _take(course: Course, action: int, out: Campaigns, number: int) -> None:
    """Pay for an activity, and learn how it came out."""
    known, row, model = course.known, out.rows[number], course.known.model
    event, cost = events_of(model, action)[0], price(model, known.state, action)
    row.spending, row.worth = row.spending + cost, row.worth - cost
    row.duration += time_taken(model, known.state, action)
    out.setups[number, action] += needs_setup(model, known.state, action)
    if not is_verification(model, action) or has_result(known.state, action):
        attempt(course.rig, action)
    if is_verification(model, action):
        event += _test(course, action, out, number)
    out.counts[number, event] = min(out.counts[number, event] + 1, 255)
    row.steps += 1
    knowing.note(known, event)
    _forget_choice(known)


@inlined
def _test(course: Course, test: int, out: Campaigns, number: int) -> bool:
    """Returns whether it fails. A rare and large failure cost would seldom be drawn, so wherever
    its chance is known the worth is charged what is expected."""
    known, row, model = course.known, out.rows[number], course.known.model
    now, cost = known.now[0], model.failure_cost[test]
    if math.isnan(now.chance) and (cost > course.large_failure or not course.on_systems):
        now.chance = knowing.chance_of_pass(known, test)
    if course.on_systems:
        passes = really_passes(course.rig, model.parameters + test)
    else:
        first, second = events_of(model, test)
        run = (known.counts[first] + known.counts[second]) * model.verifications + test
        passes = uniform_of(course.rig.seed[0] + PER_SEED + run * PER_RENEWAL) < now.chance
    chance = 1.0 * passes if math.isnan(now.chance) or not knowing.is_exact(known) else now.chance
    out.failures[number, test] += 1 - chance
    row.spending += 0.0 if passes else cost
    row.worth -= (1 - chance) * cost
    row.doubt += chance * (1 - chance) * cost**2
    row.fortune += (passes - chance) * now.lead
    for term in range(LUCK_TERMS):
        row.luck[term] += (passes - chance) * now.leads[term]
    return not passes


@inlined
def _finish(course: Course, out: Campaigns, number: int) -> None:
    """Stop, and deliver whatever the rules then let it."""
    known, row, model = course.known, out.rows[number], course.known.model
    if not known.now[0].has_targets:
        knowing.look(known)
    confidence, surprise = known.targets, 0.0
    row.revenue, _, row.deploys = ending(model, known.state, confidence)
    row.delivers = row.revenue > 0 or row.deploys
    for target in range(len(model.targets)):
        passes = out.confidence[number, target] = confidence[target]
        if course.on_systems:
            passes = really_passes(course.rig, model.targets[target])
        out.passes[number, target] = passes
        if row.delivers and is_above(model, confidence, target):
            stake = model.revenue[target] + model.loss[target]
            surprise += stake * (passes - confidence[target])
            row.doubt += stake**2 * confidence[target] * (1 - confidence[target])
            row.loss += expected_loss(model, confidence, target)
            row.is_faulty |= passes == 0
    row.real = row.revenue + surprise
    row.worth += row.revenue if knowing.is_exact(known) else row.real


@inlined
def _close(course: Course, out: Campaigns, number: int) -> None:
    known, row = course.known, out.rows[number]
    row.real -= row.spending
    row.work = known.now[0].work + known.effort[0] + _STEP_NANOSECONDS * row.steps
    copy_state(known.state, out.states[number])


def choice(course: Course, choosers: Choosers, weights: np.ndarray) -> int:
    """What a plan does where the course begins. `course.known` is left there."""
    choosers.weights[:] = weights.ravel()[: len(choosers.weights)]
    return _choice(course, choosers)


@kernel
def _choice(course: Course, choosers: Choosers) -> int:
    _begin(course, course.known.now[0].campaign)
    return _ask(course.known, choosers)


@kernel
def look_around(known: Known, verification: int) -> float:
    """`known.look` for Python. Returns a verification's chance of a pass, if one is given."""
    chance = knowing.chance_of_pass(known, verification) if verification >= 0 else 1.0
    known.now[0].has_nodes = False
    knowing.look(known)
    return chance


class Stepper:
    """One campaign at a time, for a chooser that is written in Python."""

    def __init__(self, course: Course) -> None:
        self.course = course
        self.legal = np.zeros(len(course.known.model.cost), bool)  # of each activity, now

    def begin(self, seed: int) -> None:
        self.out = new_campaigns(self.course.known.model, 1)
        self.is_over = _start(self.course, seed, self.out, self.legal)

    def take(self, action: int) -> None:
        """A legal activity, or STOP."""
        self.is_over = _step(self.course, action, self.out, self.legal)


@kernel
def _start(course: Course, seed: int, out: Campaigns, legal: np.ndarray) -> bool:
    _begin(course, seed)
    return _settle(course, False, out, legal)


@kernel
def _step(course: Course, action: int, out: Campaigns, legal: np.ndarray) -> bool:
    if action != STOP:
        _take(course, action, out, len(out.rows) - 1)
    return _settle(course, action == STOP, out, legal)


@inlined
def _settle(course: Course, stops: bool, out: Campaigns, legal: np.ndarray) -> bool:
    for action in range(len(legal)):
        legal[action] = knowing.may_take(course.known, action)
    knowing.look(course.known)
    if stops or _must_end(course.known):
        _finish(course, out, len(out.rows) - 1)
        _close(course, out, len(out.rows) - 1)
        return True
    return False
