"""Makes a problem of a network and the roles, costs and revenues that go with it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jvcs_dist.problem.importers.network import Network, Node, Warn, complement
from jvcs_dist.problem.laws import MAX_TABLE_PARENTS, row_names
from jvcs_dist.problem.schema import TWO_STATES
from jvcs_dist.problem.sections import suggest
from jvcs_dist.support.errors import InputError

Content = dict[str, Any]  # with the keys of a problem file
SEPARATOR = "|"
_GOOD = "pass passed passes p ok okay good working works operational healthy normal nominal correct"
_GOOD += " success compliant conforming acceptable intact functional go"
_BAD = "fail failed fails failure f faulty fault bad broken defective defect nok abnormal"
_BAD += " incorrect unacceptable damaged malfunction error"
_MEANS_PASS = dict.fromkeys(_GOOD.split(), True) | dict.fromkeys(_BAD.split(), False)
_MEANS_PASS |= {
    f"{no}{word}": not passes
    for word, passes in _MEANS_PASS.items()
    for no in ("no", "not", "non")
    if len(word) > 1
}


class UnclearPassError(InputError):
    def __init__(self, network: Network, names: list[str]) -> None:
        self.listed = {name: f"{name} ({' or '.join(network[name].states)})" for name in names}
        listing = "; ".join(self.listed.values())
        super().__init__(f"say which state means pass (pass_states) for: {listing}")


def plain_pass_states(node: Node) -> list[str]:
    """Those that the file's marks for faults, or else the names, leave beyond doubt."""
    if node.law:
        return node.states[:1]
    if node.kind != "chance":
        return []
    verdicts = [_MEANS_PASS.get(re.sub(r"[\W_]", "", state.casefold())) for state in node.states]
    if node.faults:
        verdicts = [state not in node.faults for state in node.states]
    if set(verdicts) != {True, False}:
        return []
    return [state for state, passes in zip(node.states, verdicts, strict=True) if passes]


def find_state(name: str, node: Node, given: str) -> str:
    """The state that a person means, whose spreadsheet may have changed its case or its digits."""
    if given in node.states:
        return given
    if len(alike := [s for s in node.states if _loosely(s) == _loosely(given)]) == 1:
        return alike[0]
    raise InputError(f"{name!r} has no state {given!r}; {suggest(given, node.states)}")


def passing_states(name: str, node: Node, given: str | Iterable[str]) -> list[str]:
    """From one name, several, or one text such as new|used."""
    if isinstance(given, str):
        given = [given] if given in node.states else map(str.strip, given.split(SEPARATOR))
    chosen = {find_state(name, node, state) for state in given}
    if not 0 < len(chosen) < len(node.states):
        raise InputError(f"some but not all of the states of {name!r} must mean pass")
    return [state for state in node.states if state in chosen]


def _loosely(state: str) -> str | float:
    try:
        return float(state)
    except ValueError:
        return unicodedata.normalize("NFKC", state).casefold()


def inspection_name(node: str) -> str:
    return f"inspect {node}"


def added_test(detections: Mapping[str, float], false_alarm: float) -> Content:
    """The law of a test that fails with each chance when that node alone has failed."""
    if len(detections) == 1:
        [detection] = detections.values()
        rows = {"P": complement(false_alarm), "F": complement(detection)}
        return {"parents": [*detections], "p_pass": rows}
    quiet = 1 - false_alarm or 1.0  # if it always fails, any weights will do
    weights = {name: round((d - false_alarm) / quiet, 15) for name, d in detections.items()}
    return {"parents": [*detections], "noisy_or": {"leak": false_alarm, "weights": weights}}


def _corrected(content: Content) -> set[str]:
    """The nodes that corrections name, as far as that can be told before validation."""
    named = [fix.get("parameter") for fix in content["corrections"].values()]
    lists = [names if isinstance(names, list | tuple) else [names] for names in named]
    return {name for names in lists for name in names if isinstance(name, str)}


def assemble(
    network: Network, pass_states: Mapping[str, list[str]], content: Content, warn: Warn
) -> Content:
    """`content`, with every node's table, and not yet validated.

    Nodes that it does not list under `verifications` are parameters. A verification that is not
    in the network brings its own parents and table.
    """
    tests = {name: dict(test) for name, test in content.get("verifications", {}).items()}
    for name, test in tests.items():
        if name not in network and "parents" not in test:
            raise InputError(f"{name!r} is not in the network; {suggest(name, network)}")
    fixed = {*content["targets"], *_corrected(content)}
    notes = dict(content.get("parameters", {}))
    inspected = _inspected(network, tests.keys(), fixed)
    for name, why in inspected.items():
        if (label := inspection_name(name)) in tests or label in network:
            raise InputError(
                f"the name {label!r} is needed for the inspection of {name!r}; rename it"
            )
        warn(f"{name!r} {why}, so it stays a parameter and gains the perfect test {label!r}")
        tests[label] = tests.pop(name) | added_test({name: 1.0}, 0.0)
        notes[name] = {key: tests[label][key] for key in tests[label].keys() & {"description"}}
    for test in tests.values():
        if isinstance(after := test.get("after"), list | tuple):
            test["after"] = [inspection_name(n) if n in inspected else n for n in map(str, after)]

    passing = {name: pass_states.get(name) or plain_pass_states(n) for name, n in network.items()}
    needed = {*tests, *fixed}
    for name, test in tests.items():
        if name not in network and "table" not in test:
            needed.update(map(str, test["parents"] or ()))
    for fix in content["corrections"].values():
        if "p_pass" in fix and (name := str(fix.get("parameter"))) in network:
            needed.update(network[name].parents)
    if unclear := [name for name in network if name in needed and not passing[name]]:
        raise UnclearPassError(network, unclear)

    nodes: Content = {"parameters": {}, "verifications": {}}
    for name, node in network.items():
        kind, own = (
            ("verifications", tests.pop(name))
            if name in tests
            else ("parameters", notes.get(name, {}))
        )
        nodes[kind][name] = {"description": node.label, **own, **_law(network, name, passing)}
    return content | nodes | {"verifications": nodes["verifications"] | tests}


def _inspected(network: Network, tests: Iterable[str], fixed: set[str]) -> dict[str, str]:
    """The nodes marked as tests that have to be parameters, each with the reason."""
    tests = {name for name in tests if name in network}
    found = {n: "is a target or is corrected" for n in network if n in tests and n in fixed}
    hidden = [name for name in network if name not in tests or name in found]
    for child in hidden:
        for parent in network[child].parents:
            if parent in tests and parent not in found:
                found[parent] = f"feeds the hidden node {child!r}"
                hidden.append(parent)
    return found


def _law(network: Network, name: str, passing: Mapping[str, list[str]]) -> Content:
    """A plain `p_pass` where the node and its parents only pass or fail, or else a `table`."""
    node, family = network[name], [*network[name].parents, name]
    if node.law:
        return {"parents": node.parents, **node.law}
    is_plain = _is_plain(network, name, passing)
    # A plain node loses the names of its states, and has pass first.
    flipped = tuple(
        axis
        for axis, other in enumerate(family)
        if (is_plain or _is_plain(network, other, passing))
        and network[other].states[0] not in passing[other]
    )
    shape = [len(network[other].states) for other in family]
    table = np.flip(node.table.reshape(shape), flipped).reshape(node.table.shape).clip(max=1)
    if is_plain:
        rows = dict(zip(row_names(len(node.parents)), table[:, 0].tolist(), strict=True))
        return {"parents": node.parents, "p_pass": rows if node.parents else rows[""]}
    return {
        "parents": node.parents,
        "states": node.states,
        "pass_states": passing[name] or None,
        "table": table.tolist(),
    }


def _is_plain(network: Network, name: str, passing: Mapping[str, list[str]]) -> bool:
    parents = network[name].parents
    return len(parents) <= MAX_TABLE_PARENTS and all(
        len(network[other].states) == 2 and passing[other] for other in (*parents, name)
    )


def with_findings(
    network: Network, pass_states: dict[str, list[str]], content: Content
) -> tuple[Network, Content]:
    """The network and the content of a problem that begins with every saved finding known."""
    network, tests, results = dict(network), dict(content["verifications"]), {}
    fixed = {*content["targets"], *_corrected(content)}
    # At this price no plan takes a finding again, once a correction has erased it.
    price = sum(target["revenue"] for target in content["targets"].values())
    for name, node in list(network.items()):
        if not node.finding:
            continue
        likelihoods = node.finding.likelihoods
        if not (weighed := node.table * likelihoods).any():
            raise InputError(
                f"the network gives its finding {name} = {node.finding.text} no chance; remove it"
            )
        if not node.parents and name not in fixed and name not in tests:
            network[name] = replace(node, table=weighed / weighed.sum())
            continue
        passing = pass_states.get(name) or plain_pass_states(node)
        passes = np.array([state in passing for state in node.states])
        is_test = name in tests and name not in fixed
        is_test &= all(other in tests for other, own in network.items() if name in own.parents)
        if is_test and any(np.array_equal(likelihoods, side) for side in (passes, ~passes)):
            results[name] = "pass" if likelihoods @ passes else "fail"
            continue
        if (label := f"finding on {name}") in network or label in tests:
            raise InputError(f"the name {label!r} is needed for a saved finding; rename it")
        table = np.stack([likelihoods, 1 - likelihoods], axis=1)
        network[label] = Node([*TWO_STATES], [name], table, label=f"Saved: {node.finding.text}")
        tests[label], results[label] = {"cost": price}, "pass"
    return network, content | {"verifications": tests, "start": {"results": results}}
