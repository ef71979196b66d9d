"""How a problem and its states are laid out for kernels.

A state is a row of 64-bit words. With V verifications and C corrections, its first bits are

    2v, 2v + 1    verification v has a valid pass, a valid fail
    2V + c        correction c is done, with no attempt left
    2V + C        a correction is decided next

Each of these numbers also names the *event* that leads to a next state: a pass, a fail, a
correction, and deciding on no correction. Actions number the verifications, then the
corrections; DECLINE is stopping, or making no correction.

Bit 2V + a is set once *attempt* a is made. A correction's last or only attempt has the
correction's own number, and its earlier ones have numbers above C. So has each rerun of a
verification, which is kept as an attempt at a correction that changes nothing.

With retests, further words have bit 2v set while v has failed and not passed since. Each limit
then has a word for its total: see `totals`. With lasting faults, the last words keep the erased
results: see `history`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jvcs_dist.support.compiled.kernels import inlined, shared

ENCODING = 1  # checkpoints record it
DECLINE = -1
PASSES = 0x5555555555555555  # in a word of results
AFTER_FAIL, AFTER_RELATED_FAIL, AFTER_ANY_RESULT, ANY_TIME, WHILE_FAILED = range(5)
NO_SETUP = NO_RERUN = -1
NO_THRESHOLD = -1.0  # every confidence is above it

# What a real campaign adds to an activity. What it takes of each limit is in whole units.
TERMS = np.dtype(
    [
        ("duration", "f8"),
        ("setup_cost", "f8"),
        ("setup_duration", "f8"),
        ("takes", "i8", 2),
        ("setup_takes", "i8", 2),
        ("failure_takes", "i8", 2),
        ("setup", "i8"),  # or NO_SETUP
        # This and the next: a correction's attempts before its last, or a verification's reruns.
        ("earlier_from", "i8"),
        ("earlier_to", "i8"),
        ("has_several", "?"),  # parameters
    ],
    align=True,
)


class Model(NamedTuple):
    """A problem's rules and money. Nodes number the parameters, then the verifications.

    R is the number of words that hold results. The arrays of a rule that the problem does not
    use have no rows.
    """

    parameters: int
    verifications: int
    corrections: int
    cost: np.ndarray  # (V + C,) float64
    failure_cost: np.ndarray  # (V,) float64
    waiver_cost: np.ndarray  # (V,) float64: infinite where there is no waiver
    erases: np.ndarray  # (C, words) int64: the result bits that a correction clears
    targets: np.ndarray  # (targets,) int64: their nodes
    revenue: np.ndarray  # (targets,) float64
    loss: np.ndarray  # (targets,) float64
    threshold: np.ndarray  # (targets,) float64, or NO_THRESHOLD
    ends_by_choice: bool
    delivers_whole: bool
    correction_rule: int  # AFTER_FAIL to WHILE_FAILED
    after: np.ndarray  # (V, R) int64: the pass bits of those that must have a valid result first
    required: np.ndarray  # (R,) int64: their pass bits; it has rows if any item can be open
    retest_word: int  # the first of the retests' words, or 0
    terms: np.ndarray  # (V + C,) TERMS
    attempts: int  # one more than the highest number of an attempt, and at least C + 1
    setups: np.ndarray  # (set-ups, R) int64: the result bits of the verifications that use each
    limits: np.ndarray  # (limits,) int64: in whole units, spending before duration
    limit_word: int  # the first of the totals' words
    history: np.ndarray  # (3 + attempts, V) int32: where erased results are kept
    start: np.ndarray  # (words,) int64


def event_count(model: Model) -> int:
    return no_correction(model) + 1


@inlined
def has(state: np.ndarray, bit: int) -> bool:
    return (state[bit >> 6] >> (bit & 63)) & 1 == 1


@inlined
def put(state: np.ndarray, bit: int, value: bool) -> None:
    state[bit >> 6] = state[bit >> 6] & ~(1 << (bit & 63)) | np.int64(value) << (bit & 63)


@inlined
def copy_state(source: np.ndarray, out: np.ndarray) -> None:
    for word in range(len(source)):
        out[word] = source[word]


@inlined
def result_event(verification: int, failed: int) -> int:
    return 2 * verification + failed


@inlined
def correction_event(model: Model, correction: int) -> int:
    return 2 * model.verifications + correction


@inlined
def is_result(model: Model, event: int) -> bool:
    return event < correction_event(model, 0)


@inlined
def action_of(model: Model, event: int) -> int:
    """Of a result or of a correction."""
    return event >> 1 if is_result(model, event) else event - model.verifications


def event_of(verifications: int, action: int) -> int:
    """The event of a correction, or the pass of a verification."""
    return action + min(action, verifications)


@shared
def no_correction(model: Model) -> int:
    """The last event, which is also the bit that says a correction is decided next."""
    return correction_event(model, model.corrections)


@inlined
def is_verification(model: Model, action: int) -> bool:
    return 0 <= action < model.verifications


@inlined
def events_of(model: Model, action: int) -> tuple[int, int]:
    """An action's two branches. Any but a verification has one, which is given twice."""
    if is_verification(model, action):
        return result_event(action, 0), result_event(action, 1)
    event = no_correction(model) if action == DECLINE else action + model.verifications
    return event, event


@shared
def deciding_correction(model: Model, state: np.ndarray) -> bool:
    return has(state, no_correction(model))


@inlined
def has_result(state: np.ndarray, verification: int) -> bool:
    return state[verification >> 5] >> (result_event(verification, 0) & 63) & 3 != 0


@inlined
def result_of(state: np.ndarray, verification: int) -> int:
    """1 for a valid pass, -1 for a valid fail, and 0 for neither."""
    return int(has(state, result_event(verification, 0))) - int(
        has(state, result_event(verification, 1))
    )


@inlined
def has_fail(model: Model, state: np.ndarray) -> bool:
    last = model.verifications >> 5
    fails = state[last] & (1 << 2 * (model.verifications & 31)) - 1
    for word in range(last):
        fails |= state[word]
    return fails & ~PASSES != 0


@inlined
def is_done(model: Model, state: np.ndarray, attempt: int) -> bool:
    """Given a correction's number, whether it has no attempt left."""
    return has(state, correction_event(model, attempt))


@inlined
def next_attempt(model: Model, state: np.ndarray, correction: int) -> int:
    """The first that is not yet made, or else the last."""
    terms = model.terms[model.verifications + correction]
    for attempt in range(terms.earlier_from, terms.earlier_to):
        if not is_done(model, state, attempt):
            return attempt
    return correction


@inlined
def next_rerun(model: Model, state: np.ndarray, verification: int) -> int:
    """The attempt that stands for it, or NO_RERUN."""
    terms = model.terms[verification]
    for attempt in range(terms.earlier_from, terms.earlier_to):
        if not is_done(model, state, attempt):
            return attempt
    return NO_RERUN


@shared
def attempts_made(model: Model, state: np.ndarray, correction: int) -> int:
    terms, made = model.terms[model.verifications + correction], 0
    for attempt in range(terms.earlier_from, terms.earlier_to):
        made += is_done(model, state, attempt)
    return made + is_done(model, state, correction)


@inlined
def acts_on_several(model: Model, correction: int) -> bool:
    """Such a repair is no derivative of the present circuit, and needs inference of its own."""
    return model.terms[model.verifications + correction].has_several


def attempts_of(model: Model, correction: int) -> list[int]:
    """In the order in which they are made."""
    terms = model.terms[model.verifications + correction]
    return [*range(terms["earlier_from"], terms["earlier_to"]), correction]


def erasing_matrix(model: Model) -> np.ndarray:
    """Whether correction c erases verification v: (C, V) bool."""
    return unpack(model.erases)[:, : 2 * model.verifications : 2]


@shared
def event_words(model: Model) -> int:
    """How many of a state's words hold its results and attempts."""
    return (correction_event(model, model.attempts) + 63) // 64


def pack(bits: Iterable[int], words: int) -> np.ndarray:
    """The state, or the mask, that has these bits set."""
    flags = np.zeros(64 * words, np.uint8)
    flags[list(bits)] = 1
    return np.packbits(flags, bitorder="little").view(np.int64)


def unpack(states: np.ndarray) -> np.ndarray:
    """Every bit of each state."""
    return np.unpackbits(np.ascontiguousarray(states).view(np.uint8), -1, bitorder="little") == 1


def event_ranges(model: Model) -> tuple[range, range, range]:
    """The bits of the results, of the corrections, and of deciding one."""
    first, flag = (event_of(model.verifications, a) for a in (model.verifications, len(model.cost)))
    return range(first), range(first, flag), range(flag, flag + 1)


def masks(model: Model) -> tuple[np.ndarray, ...]:
    """Of each of `event_ranges`. That of the corrections has all their attempts."""
    results, last, correcting = event_ranges(model)
    earlier = range(correcting.stop, last.start + model.attempts)
    return tuple(pack(bits, len(model.start)) for bits in (results, [*last, *earlier], correcting))


def correcting_mask(model: Model) -> np.ndarray:
    return masks(model)[-1]


def retest_mask(model: Model) -> np.ndarray:
    bits = (64 * model.retest_word + bit for bit in event_ranges(model)[0][::2])
    return pack(bits if model.retest_word else (), len(model.start))


def totals_mask(model: Model) -> np.ndarray:
    mask = np.zeros_like(model.start)
    mask[model.limit_word : model.limit_word + len(model.limits)] = -1
    return mask


def past_mask(model: Model) -> np.ndarray:
    """What only a correction changes: the corrections done, and the erased results."""
    results, _, correcting = masks(model)
    return ~(results | correcting | retest_mask(model) | totals_mask(model))
