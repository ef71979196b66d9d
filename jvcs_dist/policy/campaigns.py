"""Simulates campaigns that follow a policy: its opening, and from there on its rule."""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.compiled.chance import uniform_of
from jvcs_dist.compiled.kernels import inlined, kernel, subroutine
from jvcs_dist.policy.policy import Opening
from jvcs_dist.policy.rule import choose, new_rule, survey
from jvcs_dist.policy.workspace import Rule
from jvcs_dist.process.beliefs import Faults
from jvcs_dist.process.encoding import (
    DECLINE,
    Model,
    copy_state,
    event_count,
    events_of,
    is_verification,
    no_correction,
    result_event,
)
from jvcs_dist.process.lasting.rig import (
    ANY_OUTCOME,
    PER_RENEWAL,
    PER_SEED,
    Rig,
    attempt,
    look,
    new_rig,
    reset,
)
from jvcs_dist.process.lasting.system import System
from jvcs_dist.process.rules import (
    action_value,
    advance,
    ending,
    expected_loss,
    is_above,
    is_stop,
    needs_setup,
    time_taken,
)
from jvcs_dist.strategy.graph import NOWHERE

CAMPAIGN = np.dtype(
    [
        ("revenue", "f8"),  # by the model's confidence, after waivers and `loss`
        ("loss", "f8"),  # expected from faulty deliveries
        ("spending", "f8"),
        ("duration", "f8"),
        ("worth", "f8"),  # revenue less spending, with the opening's exact value for its part
        ("real", "f8"),  # revenue less spending, by whether the system's targets really passed
        ("luck", "f8", 5),  # sums that average 0 under any policy, and explain much of `worth`
        ("surveys", "i4"),  # the states in which the rule was asked
        ("deploys", "u1"),
    ],
    align=True,
)
_LEAST_CONFIDENCE = 1e-3  # so that a decisive test does not dominate the luck


class Campaigns(NamedTuple):
    rows: np.ndarray  # (n,) CAMPAIGN
    states: np.ndarray  # (n, words) int64: at the end
    counts: np.ndarray  # (n, events) uint8: how often each event happened
    setups: np.ndarray  # (n, V + C) uint8: how often each activity paid for its set-up
    confidence: np.ndarray  # (n, targets) float64: at the end
    passes: np.ndarray  # (n, targets) float64: 1 or 0 on a simulated system; else the confidence


class Simulator:
    """Runs campaigns on one problem. It serves one thread."""

    def __init__(self, model: Model, faults: Faults, system: System) -> None:
        self.model, self.rule, self._rig = model, new_rule(model, faults), new_rig(model, system)

    def run(
        self, weights: np.ndarray, opening: Opening, seeds: np.ndarray, on_systems: bool
    ) -> Campaigns:
        """One campaign for each seed, with weights for each or one set for all.

        With `on_systems` each result comes from a simulated system that keeps its faults, which
        needs a problem that starts with nothing done. Otherwise it is drawn by its chance.
        """
        model, count = self.model, len(seeds)
        out = Campaigns(
            np.zeros(count, CAMPAIGN),
            np.zeros((count, len(model.start)), np.int64),
            np.zeros((count, event_count(model)), np.uint8),
            np.zeros((count, len(model.cost)), np.uint8),
            np.zeros((count, len(model.targets))),
            np.zeros((count, len(model.targets))),
        )
        _run(self.rule, self._rig, on_systems, weights, opening, seeds, out)
        return out


class _Campaign(NamedTuple):
    """The one in hand."""

    model: Model
    rig: Rig
    on_system: bool
    seed: int
    row: np.record
    state: np.ndarray
    counts: np.ndarray
    setups: np.ndarray


@kernel
def _run(
    rule: Rule,
    rig: Rig,
    on_systems: bool,
    weights: np.ndarray,
    opening: Opening,
    seeds: np.ndarray,
    out: Campaigns,
) -> None:
    model = rule.model
    for number in range(len(seeds)):
        row, state, confidence = out.rows[number], out.states[number], out.confidence[number]
        counts, setups = out.counts[number], out.setups[number]
        campaign = _Campaign(model, rig, on_systems, seeds[number], row, state, counts, setups)
        reset(rig, seeds[number])
        copy_state(model.start, state)
        left_at = _follow_opening(campaign, opening, confidence)
        row.worth, spent = opening.steps[0].value, row.spending
        if left_at != NOWHERE:
            _follow_rule(campaign, rule, weights[number % len(weights)], confidence)
        row.revenue, _, row.deploys = ending(model, state, confidence)
        row.real = row.revenue - row.spending
        if left_at != NOWHERE:
            row.worth += row.real + spent - opening.steps[left_at].value
        for target in range(len(model.targets)):
            passes = confidence[target]
            if on_systems:
                passes = look(rig, model.targets[target], ANY_OUTCOME)[0]
            out.passes[number, target] = passes
            if (row.revenue > 0 or row.deploys) and is_above(model, confidence, target):
                stake = model.revenue[target] + model.loss[target]
                row.real += stake * (passes - confidence[target])
                row.loss += expected_loss(model, confidence, target)


@inlined
def _follow_opening(campaign: _Campaign, opening: Opening, confidence: np.ndarray) -> int:
    """Returns the step at which the rule takes over, or NOWHERE if the opening ends it."""
    position = 0
    while not opening.hands_over[position]:
        step = opening.steps[position]
        if step.first == NOWHERE and step.second == NOWHERE:
            copy_state(opening.confidence[position], confidence)
            return NOWHERE
        following = step.first if _take(campaign, step.action, step.chance) else step.second
        if following == NOWHERE:  # the model gave this result no chance
            return NOWHERE
        position = following
    return position


@inlined
def _follow_rule(
    campaign: _Campaign, rule: Rule, weights: np.ndarray, confidence: np.ndarray
) -> None:
    model, state, outlook = campaign.model, campaign.state, rule.outlook
    action = 0
    while True:
        if action != DECLINE:  # declining a correction changes no belief
            survey(rule, state)
            campaign.row.surveys += 1
        copy_state(outlook.confidence[no_correction(model)], confidence)
        if ending(model, state, confidence)[1]:
            return
        action = choose(rule, weights, state)
        if is_stop(model, state, action):
            return
        chance = outlook.chance[action] if is_verification(model, action) else 1.0
        passes = _take(campaign, action, chance)
        if is_verification(model, action):
            _add_luck(campaign, rule, action, passes - chance)


@subroutine
def _take(campaign: _Campaign, action: int, chance: float) -> bool:
    """Pay for an action and move on. Returns whether it took its first branch."""
    model, counts, passes = campaign.model, campaign.counts, True
    first, second = events_of(model, action)
    if is_verification(model, action) and campaign.on_system:
        passes = look(campaign.rig, model.parameters + action, ANY_OUTCOME)[0]
    elif is_verification(model, action):
        run = (np.int64(counts[first]) + counts[second]) * model.verifications + action
        passes = uniform_of(campaign.seed * PER_SEED + run * PER_RENEWAL) < chance
    elif action != DECLINE:
        attempt(campaign.rig, action)
    event = first if passes else second
    if action != DECLINE:
        campaign.row.spending -= action_value(model, campaign.state, action, 1.0 * passes, 0.0, 0.0)
        campaign.row.duration += time_taken(model, campaign.state, action)
        campaign.setups[action] += needs_setup(model, campaign.state, action)
    counts[event] = min(counts[event] + 1, 255)
    advance(model, campaign.state, event, campaign.state)
    return passes


@inlined
def _add_luck(campaign: _Campaign, rule: Rule, verification: int, surprise: float) -> None:
    """A result's surprise, times several measures of how much better a pass is than a fail."""
    model, luck, confidence = campaign.model, campaign.row.luck, rule.outlook.confidence
    luck[0] += surprise * model.failure_cost[verification]
    for target in range(len(model.targets)):
        passed = confidence[result_event(verification, 0), target]
        failed = confidence[result_event(verification, 1), target]
        ratio = (passed + _LEAST_CONFIDENCE) / (failed + _LEAST_CONFIDENCE)
        luck[1] += surprise * model.revenue[target] * (passed - failed)
        lead = surprise * model.revenue[target] * math.log(ratio)
        luck[2] += lead
        luck[3] += lead / math.sqrt(rule.actions[verification].score + 1)
    luck[4] += surprise * model.cost[verification]
