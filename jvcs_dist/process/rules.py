"""The rules of the process: what is legal, what follows, how it ends and what that is worth.

Every search, solver and reader of plans asks these functions, and states no rule of its own.
"""

import numpy as np

from jvcs_dist.process.encoding import (
    AFTER_ANY_RESULT,
    AFTER_RELATED_FAIL,
    ANY_TIME,
    DECLINE,
    NO_RERUN,
    NO_SETUP,
    PASSES,
    WHILE_FAILED,
    Model,
    action_of,
    copy_state,
    correction_event,
    deciding_correction,
    has,
    has_fail,
    has_result,
    is_done,
    is_result,
    is_verification,
    next_attempt,
    next_rerun,
    no_correction,
    put,
    result_event,
    result_of,
)
from jvcs_dist.process.history import archive, archive_result
from jvcs_dist.support.compiled.kernels import inlined, kernel, lowest_bit, shared, subroutine

# So that rounding never decides, a threshold must be exceeded by the lesser of these.
_ALLOWANCE, _SHARE_OF_DOUBT = 1e-9, 1e-3

# What stands in an action's way.
NOTHING, REPEATED, OUT_OF_ORDER, UNRELATED, NOT_OFFERED, OVER_LIMIT = range(6)
NO_LIMIT = NO_VERIFICATION = -1


@inlined
def is_set_up(model: Model, state: np.ndarray, setup: int) -> bool:
    results = 0
    for word in range(model.setups.shape[1]):
        results |= state[word] & model.setups[setup, word]
    return results != 0


@shared
def needs_setup(model: Model, state: np.ndarray, action: int) -> bool:
    """Whether an activity pays for its set-up."""
    if len(model.setups) == 0:
        return False
    setup = model.terms[action].setup
    return setup != NO_SETUP and not is_set_up(model, state, setup)


@inlined
def price(model: Model, state: np.ndarray, action: int) -> float:
    """What an activity costs here with any set-up, before its failure cost."""
    if needs_setup(model, state, action):
        return model.cost[action] + model.terms[action].setup_cost
    return model.cost[action]


@inlined
def time_taken(model: Model, state: np.ndarray, action: int) -> float:
    """How long an activity takes here, with any set-up."""
    if needs_setup(model, state, action):
        return model.terms[action].duration + model.terms[action].setup_duration
    return model.terms[action].duration


@shared
def units_left(model: Model, state: np.ndarray, limit: int) -> int:
    """Negative only after events that the limit did not allow."""
    return model.limits[limit] - state[model.limit_word + limit]


@inlined
def share_left(model: Model, state: np.ndarray, limit: int) -> float:
    """Of one of `model.limits`, from 0 to 1."""
    return max(units_left(model, state, limit), 0) / max(model.limits[limit], 1)


@inlined
def units_taken(model: Model, state: np.ndarray, action: int, limit: int, fails: bool) -> int:
    terms = model.terms[action]
    units = terms.takes[limit]
    if needs_setup(model, state, action):
        units += terms.setup_takes[limit]
    if fails:
        units += terms.failure_takes[limit]
    return units


@shared
def barring_limit(model: Model, state: np.ndarray, action: int) -> int:
    """The first limit that an activity could pass, or NO_LIMIT."""
    for limit in range(len(model.limits)):
        if units_taken(model, state, action, limit, True) > units_left(model, state, limit):
            return limit
    return NO_LIMIT


@inlined
def _add_to_totals(model: Model, state: np.ndarray, action: int, fails: bool) -> None:
    """It must come before the activity's result is written, which would hide its set-up."""
    for limit in range(len(model.limits)):
        state[model.limit_word + limit] += units_taken(model, state, action, limit, fails)


@inlined
def _limit_obstacle(model: Model, state: np.ndarray, action: int) -> int:
    return NOTHING if barring_limit(model, state, action) == NO_LIMIT else OVER_LIMIT


@inlined
def awaited(model: Model, state: np.ndarray, verification: int) -> int:
    """A verification that must have a result before this one can be run, or NO_VERIFICATION."""
    for word in range(model.after.shape[1]):
        missing = model.after[verification, word] & ~(state[word] | state[word] >> 1)
        if missing:
            return 32 * word + (lowest_bit(missing) >> 1)
    return NO_VERIFICATION


@inlined
def first_needed(model: Model, state: np.ndarray, verification: int) -> int:
    """The verification itself or, if it must wait, one to run first that need not."""
    first, earlier = verification, awaited(model, state, verification)
    while earlier != NO_VERIFICATION:
        first, earlier = earlier, awaited(model, state, earlier)
    return first


@inlined
def has_rerun(model: Model, state: np.ndarray, verification: int) -> bool:
    """A pass cannot be rerun, since a fault that was missed tends to be missed again."""
    return result_of(state, verification) < 0 and next_rerun(model, state, verification) != NO_RERUN


@inlined
def _verification_obstacle(model: Model, state: np.ndarray, verification: int) -> int:
    if has_result(state, verification) and not has_rerun(model, state, verification):
        return REPEATED
    if awaited(model, state, verification) != NO_VERIFICATION:
        return OUT_OF_ORDER
    return _limit_obstacle(model, state, verification)


@inlined
def erases_fail(model: Model, state: np.ndarray, correction: int) -> bool:
    fails = 0
    for word in range(model.verifications // 32 + 1):
        fails |= state[word] & model.erases[correction, word] & ~PASSES
    return fails != 0


@inlined
def _needs_related_fail(model: Model) -> bool:
    return model.correction_rule == AFTER_RELATED_FAIL or model.correction_rule == WHILE_FAILED


@inlined
def could_correct(model: Model, state: np.ndarray, correction: int) -> bool:
    """Whether a correction would be allowed after a fail that it erases."""
    fits = _limit_obstacle(model, state, model.verifications + correction) == NOTHING
    return fits and not is_done(model, state, correction)


@inlined
def _correction_obstacle(model: Model, state: np.ndarray, correction: int) -> int:
    if is_done(model, state, correction):
        return REPEATED
    if _needs_related_fail(model) and not erases_fail(model, state, correction):
        return UNRELATED
    return _limit_obstacle(model, state, model.verifications + correction)


@inlined
def may_verify(model: Model, state: np.ndarray, verification: int) -> bool:
    """Once a verification is being decided."""
    return _verification_obstacle(model, state, verification) == NOTHING


@inlined
def may_correct(model: Model, state: np.ndarray, correction: int) -> bool:
    """Once a correction is being decided."""
    return _correction_obstacle(model, state, correction) == NOTHING


@shared
def obstacle(model: Model, state: np.ndarray, action: int) -> int:
    """Why an activity cannot come next. A verification can follow on declining a correction."""
    if is_verification(model, action):
        return _verification_obstacle(model, state, action)
    found = _correction_obstacle(model, state, action - model.verifications)
    return found if found == REPEATED or deciding_correction(model, state) else NOT_OFFERED


@shared
def legal_actions(model: Model, state: np.ndarray, out: np.ndarray) -> int:
    """List the actions of the kind that is decided next, DECLINE first. Returns how many."""
    out[0], count = DECLINE, 1
    if deciding_correction(model, state):
        for correction in range(model.corrections):
            out[count] = model.verifications + correction
            count += may_correct(model, state, correction)
    else:
        for verification in range(model.verifications):
            out[count] = verification
            count += may_verify(model, state, verification)
    return count


@inlined
def is_stop(model: Model, state: np.ndarray, action: int) -> bool:
    return action == DECLINE and not deciding_correction(model, state)


@inlined
def _result_offers_correction(model: Model, event: int) -> bool:
    return event & 1 == 1 or model.correction_rule >= AFTER_ANY_RESULT


@inlined
def offers_correction(model: Model, event: int) -> bool:
    """Whether the rules leave room for a correction after this event."""
    if is_result(model, event):
        return _result_offers_correction(model, event)
    return model.correction_rule >= ANY_TIME and event != no_correction(model)


@shared
def offer_correction(model: Model, state: np.ndarray, has_room: bool) -> None:
    """Say whether a correction is decided next. That is skipped where none could be chosen."""
    is_idle = model.correction_rule == WHILE_FAILED and not has_fail(model, state)
    put(state, no_correction(model), has_room and not is_idle)


@subroutine
def erase_result(model: Model, state: np.ndarray, verification: int) -> None:
    """What running a verification again does first. Under lasting faults it must have a rerun."""
    if len(model.history):
        attempt = next_rerun(model, state, verification)
        archive_result(model, state, verification, attempt)
        put(state, correction_event(model, attempt), True)
    put(state, result_event(verification, 0), False)
    put(state, result_event(verification, 1), False)


@shared
def before_result(model: Model, state: np.ndarray, verification: int, out: np.ndarray) -> None:
    """Write the state in which a verification's confidence is its chance of passing next."""
    copy_state(state, out)
    if has_result(state, verification):
        erase_result(model, out, verification)


@inlined
def after_result(model: Model, state: np.ndarray, event: int, out: np.ndarray) -> None:
    """As `advance`, where a verification is being decided."""
    copy_state(state, out)
    _add_to_totals(model, out, event >> 1, event & 1 == 1)
    if has_result(out, event >> 1):
        erase_result(model, out, event >> 1)
    out[event >> 6] |= 1 << (event & 63)
    if model.retest_word:
        put(out, 64 * model.retest_word + result_event(event >> 1, 0), event & 1 == 1)
    if _result_offers_correction(model, event):
        offer_correction(model, out, True)


@shared
def advance(model: Model, state: np.ndarray, event: int, out: np.ndarray) -> None:
    """Write the state that follows an event. `out` may be `state` itself."""
    if is_result(model, event):
        after_result(model, state, event, out)
    else:
        copy_state(state, out)
        if event != no_correction(model):
            correction = action_of(model, event) - model.verifications
            attempt = next_attempt(model, out, correction)
            _add_to_totals(model, out, action_of(model, event), False)
            if len(model.history):
                archive(model, out, correction, attempt)
            for word in range(len(model.start)):
                out[word] &= ~model.erases[correction, word]
            put(out, correction_event(model, attempt), True)
    offer_correction(model, out, offers_correction(model, event))


@inlined
def add_needs(model: Model, event: int, later: np.ndarray, out: np.ndarray) -> None:
    """Add to `out` the events that must not stand before `event`, if `later` must not after it."""
    corrects = not is_result(model, event)
    for word in range(len(out)):
        erased = (
            model.erases[action_of(model, event) - model.verifications, word] if corrects else 0
        )
        out[word] |= later[word] & ~erased
    terms = model.terms[action_of(model, event)]
    if corrects or event & 1 == 0 or terms.earlier_to == terms.earlier_from:  # else it is rerun
        put(out, event, True)


@inlined
def open_items(model: Model, state: np.ndarray, word: int) -> int:
    """The pass bits, in one of the words of `model.required`, of the items that are open."""
    unanswered = state[model.retest_word + word] if model.retest_word else 0
    return model.required[word] & ~state[word] | unanswered


@inlined
def is_required(model: Model, verification: int) -> bool:
    return len(model.required) > 0 and has(model.required, result_event(verification, 0))


@inlined
def is_open(model: Model, state: np.ndarray, verification: int) -> bool:
    if not len(model.required):
        return False
    return open_items(model, state, verification >> 5) >> 2 * (verification & 31) & 1 == 1


@inlined
def waivers(model: Model, state: np.ndarray) -> tuple[int, float]:
    """The number of open items, and what it costs to waive them all."""
    count, cost = 0, 0.0
    for word in range(len(model.required)):
        items = open_items(model, state, word)
        while items:
            count, cost = count + 1, cost + model.waiver_cost[32 * word + (lowest_bit(items) >> 1)]
            items &= items - 1
    return count, cost


@kernel
def write_open_items(model: Model, states: np.ndarray, out: np.ndarray) -> None:
    for position in range(len(states)):
        for word in range(len(model.required)):
            out[position, word] = open_items(model, states[position], word)


@inlined
def is_above(model: Model, confidence: np.ndarray, target: int) -> bool:
    threshold = model.threshold[target]
    bar = threshold + min(_ALLOWANCE, _SHARE_OF_DOUBT * (1 - threshold))
    return confidence[target] > bar and bar < 1  # rounding can take a confidence past 1


@inlined
def expected_loss(model: Model, confidence: np.ndarray, target: int) -> float:
    """Of deploying a target."""
    return model.loss[target] * (1 - confidence[target])


@inlined
def earnings(model: Model, confidence: np.ndarray, target: int) -> float:
    """Of a target that is above its threshold."""
    return model.revenue[target] * confidence[target] - expected_loss(model, confidence, target)


@shared
def ending(model: Model, state: np.ndarray, confidence: np.ndarray) -> tuple[float, bool, bool]:
    """What ending here earns after waivers, given the targets' confidence; whether the process
    must end; and whether ending is a deployment."""
    revenue, all_above = 0.0, True
    for target in range(len(model.targets)):
        if is_above(model, confidence, target):
            revenue += earnings(model, confidence, target)
        else:
            all_above = False
    if model.delivers_whole and not all_above:
        return 0.0, False, False
    if revenue > 0 or all_above:
        items, cost = waivers(model, state)
        if items:
            return max(revenue - cost, 0.0), False, all_above and revenue > cost
    return max(revenue, 0.0), all_above and not model.ends_by_choice, all_above and revenue >= 0


@shared
def action_value(
    model: Model, state: np.ndarray, action: int, chance: float, first: float, second: float
) -> float:
    """An action's value, from the value that follows it, or those after its pass and fail."""
    if action == DECLINE:
        return first
    if action >= model.verifications:
        return first - price(model, state, action)
    return (
        chance * first
        + (1 - chance) * (second - model.failure_cost[action])
        - price(model, state, action)
    )


@inlined
def could_end(model: Model, state: np.ndarray) -> bool:
    """Whether some confidences would end the process here."""
    return not model.ends_by_choice and waivers(model, state)[0] == 0


def can_go_on_when_ready(model: Model) -> bool:
    """Whether the process may go on in a state where stopping is a deployment."""
    return model.ends_by_choice or len(model.required) > 0


def is_memoryless(model: Model) -> bool:
    """Whether a state is its valid results and corrections, and no correction follows another."""
    keeps_count = len(model.limits) or model.attempts > model.corrections + 1
    return not (
        len(model.history) or model.retest_word or keeps_count or model.correction_rule >= ANY_TIME
    )


def is_the_papers(model: Model) -> bool:
    """Whether, beside that, any fail offers any correction, and nothing is ordered, required or
    set up."""
    return is_memoryless(model) and not (
        model.correction_rule == AFTER_RELATED_FAIL
        or model.after.size
        or len(model.required)
        or len(model.setups)
    )
