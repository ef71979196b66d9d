"""One simulated system, which keeps each fault until a correction removes it.

Each draw is fixed by the campaign's seed, the names of what it belongs to, and how often it has
been renewed. So two plans, or two problems that differ a little, meet the same systems.
"""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import Model, unpack
from jvcs_dist.process.lasting.system import FRESH_DRAW, NO_DRAW, NO_NODE, System, blend
from jvcs_dist.support.compiled.chance import uniform_of
from jvcs_dist.support.compiled.kernels import inlined, kernel, subroutine

_UNDRAWN = -1.0
PER_SEED, PER_RENEWAL = 0x61C8864680B583EB, 0x2545F4914F6CDD1D  # odd, with well-mixed bits

_NODE = np.dtype(
    [
        ("draw", "f8"),  # _UNDRAWN until it is needed
        ("quiet", "f8"),  # of a node without a draw
        ("state", "i4"),
        ("base", "i4"),  # its row under the corrections done, with every parent in its first state
        ("renewals", "i4"),
        ("is_mended", "?"),
        ("is_current", "?"),
    ],
    align=True,
)


class Rig(NamedTuple):
    """One system under test. It serves one thread."""

    system: System
    nodes: np.ndarray  # (N,) _NODE
    new: np.ndarray  # (N,) _NODE: as they are before a campaign
    reached: (
        np.ndarray
    )  # int64: for each correction, and for each verification's rerun, the nodes reached
    reached_from: np.ndarray  # (V + C + 1,) int64
    made: np.ndarray  # (V + C,) int64: the reruns and the attempts so far
    verifications: int
    seed: np.ndarray  # (1,) int64: of the campaign in hand


def new_rig(model: Model, system: System) -> Rig:
    """Call `reset` before each campaign."""
    new = np.zeros(len(system.nodes), _NODE)
    new["draw"], new["base"] = _UNDRAWN, system.nodes["table"]
    for node, entry in enumerate(system.nodes):
        new["base"][node] += system.fixes["stride"][entry["fixes_from"] : entry["fixes_to"]].sum()
    reruns = model.terms[: model.verifications]
    firsts = np.where(
        reruns["earlier_to"] > reruns["earlier_from"], reruns["earlier_from"], model.corrections
    )
    attempts = np.append(firsts, range(model.corrections)).astype(int)  # number C reaches nothing
    reaches = unpack(system.causes).T[2 * model.verifications + attempts]
    starts = np.concatenate([[0], np.cumsum(reaches.sum(axis=1))])
    reached = np.nonzero(reaches)[1].copy()
    made = np.zeros(len(model.cost), np.int64)
    return Rig(
        system, new.copy(), new, reached, starts, made, model.verifications, np.zeros(1, np.int64)
    )


def own_chances(rig: Rig) -> np.ndarray:
    """Of each of the problem's nodes, that it fails although its parents are in their first states.

    That is a part's own chance of a defect, and a test's of a false alarm.
    """
    system, chances = rig.system, np.zeros(len(rig.system.node_of))
    states = np.zeros(len(system.nodes), int)
    for node, entry in enumerate(system.nodes):
        parents = system.parents[entry["parents_from"] : entry["parents_to"]]
        row = rig.new["base"][node] + parents["stride"] @ states[parents["node"]]
        if entry["shown_as"] == NO_NODE:  # it takes its middle state
            states[node] = np.searchsorted(system.cuts[row : row + entry["states"]], 0.5)
        else:
            chances[entry["shown_as"]] = 1 - system.cuts[row + entry["passing"] - 1]
    return chances


@inlined
def reset(rig: Rig, seed: int) -> None:
    """Put a new system on the rig. Any two seeds, neighbours too, give independent systems."""
    rig.seed[0] = seed * PER_SEED
    for action in range(len(rig.made)):
        rig.made[action] = 0
    for node in range(len(rig.nodes)):
        rig.nodes[node] = rig.new[node]


@inlined
def _draw(rig: Rig, key: int, renewals: int) -> float:
    return uniform_of(rig.seed[0] + key + renewals * PER_RENEWAL)


@inlined
def attempt(rig: Rig, action: int) -> None:
    """Make a correction's next attempt, or get a verification ready for a rerun."""
    system, made, correction = rig.system, rig.made[action], action - rig.verifications
    rig.made[action] += 1
    for node in rig.reached[rig.reached_from[action] : rig.reached_from[action + 1]]:
        own, entry = rig.nodes[node], system.nodes[node]
        own.is_current, renews = False, entry.draw == FRESH_DRAW
        for fix in system.fixes[entry.fixes_from : entry.fixes_to]:
            if fix.attempt == correction:  # all its attempts are alike, so the last stands for any
                own.base -= fix.stride
                own.is_mended |= _draw(rig, fix.key, made) < fix.success
                renews |= fix.renews
        if renews:
            own.draw = _UNDRAWN
            own.renewals += 1


@inlined
def _update(rig: Rig, node: int) -> None:
    """Find a node's state from its parents'."""
    system, own, entry = rig.system, rig.nodes[node], rig.system.nodes[node]
    row = own.base + 0  # adding 0 widens the field to 64 bits, so that numba gives `row` one type
    parents = system.parents[entry.parents_from : entry.parents_to]
    for link in parents:
        row += link.stride * rig.nodes[link.node].state
    cut = system.cuts[row]
    for link in parents:
        if system.nodes[link.node].draw == NO_DRAW:
            cut = blend(system, row, link.stride, rig.nodes[link.node].quiet, cut)
    own.quiet, own.state, own.is_current = cut, 0, True
    if entry.draw == NO_DRAW:
        return
    if own.draw == _UNDRAWN:
        own.draw = _draw(rig, entry.key, own.renewals)
    while own.draw >= cut and own.state < entry.states - 1:
        own.state += 1
        cut = system.cuts[row + own.state]
    if own.is_mended and own.state >= entry.passing:
        own.state = 0


@subroutine
def really_passes(rig: Rig, shown: int) -> bool:
    """Whether a target or a verification passes now, by its number among the problem's nodes."""
    system = rig.system
    for node in system.lineage[system.lineage_from[shown] : system.lineage_from[shown + 1]]:
        if not rig.nodes[node].is_current:
            _update(rig, node)
    last = system.node_of[shown]
    return rig.nodes[last].state < system.nodes[last].passing


@kernel
def write_failing(rig: Rig, out: np.ndarray) -> None:
    """Of each of the problem's first nodes, whether it fails now."""
    for node, entry in enumerate(rig.system.nodes):
        _update(rig, node)
        if 0 <= entry.shown_as < len(out):
            out[entry.shown_as] = rig.nodes[node].state >= entry.passing
