"""GeNIe's XDSL. In its tables the node's own state changes fastest, then the last parent's."""

import re
from math import prod
from xml.etree.ElementTree import Element

import numpy as np

from jvcs_dist.problem.importers.network import (
    Network,
    Node,
    Warn,
    are_chances,
    certain,
    connect,
    declare,
    find,
    numbers,
    refuse,
    refuse_continuous,
    refuse_dynamic,
    set_table,
    some,
)
from jvcs_dist.support.errors import InputError

_KINDS = dict.fromkeys(("cpt", "deterministic", "noisymax"), "chance")
_KINDS |= {"decision": "decision", "utility": "utility", "mau": "utility"}
_WIDEST_GATE = 2**12  # rows; a wider noisy-MAX becomes a chain of links
_LINK_ROWS = 2**4
_LAST_BACKWARD_AGRUM = [3, 3, 1]  # the newest release that is known to write its own order


def read_xdsl(root: Element, warn: Warn) -> Network:
    elements = [(element.get("id", ""), element) for element in root.findall("nodes/*")]
    refuse_dynamic([name for name, element in elements if element.get("dynamic")])
    refuse_continuous([name for name, element in elements if element.tag == "equation"])
    for tag in sorted({element.tag for _, element in elements} - _KINDS.keys()):
        names = [name for name, element in elements if element.tag == tag]
        refuse(tag, names, "in GeNIe, change the type to a general chance node")

    labels = {n.get("id"): n.findtext("name", "") for n in root.findall("extensions/genie//node")}
    network = declare((name, _node(element, labels.get(name, ""))) for name, element in elements)
    backwards = _is_backwards(root, warn)
    for name, element in elements:
        parents = element.findtext("parents", "").split()[:: -1 if backwards else 1]
        if element.tag == "cpt":
            set_table(network, name, parents, element.findtext("probabilities", ""))
        elif element.tag == "deterministic":
            rows = prod(connect(network, name, parents)[:-1])
            outcomes = element.findtext("resultingstates", "").split()
            network[name].table = certain(name, network[name], outcomes, rows)
        elif element.tag == "noisymax":
            _noisy_max(network, name, parents, element, warn)
    for priced in root.findall("observationcost/node"):
        costs = priced.findtext("cost", "")
        if (name := priced.get("id", "")) in network:
            values = set(numbers(name, costs, len(costs.split())).tolist())
            if len(values) == 1 and min(values) >= 0:
                network[name].cost = values.pop()
            elif values and network[name].observed:
                warn(f"the cost of observing {name!r} is negative or varies, and is left blank")
    cases = [case for case in root.findall("cases/case") if case.find("evidence") is not None]
    if len(cases) > 1:
        names = [case.get("name", "") for case in cases]
        warn(f"the findings of its cases {some(names)} are not used; to use a case, keep only it")
    elif cases:
        for evidence in cases[0].findall("evidence"):
            name, state = evidence.get("node", ""), evidence.get("state", "")
            if name in network and network[name].kind == "chance" and state in network[name].states:
                find(name, network[name], state)
            else:
                warn(f"the finding saved for {name!r} cannot be read, and is left out")
    return network


def _is_backwards(root: Element, warn: Warn) -> bool:
    """Whether the first parent changes fastest, as pyAgrum has written it."""
    app = "".join(genie.get("app", "") for genie in root.findall("extensions/genie"))
    if not app.startswith("aGrUM"):
        return False
    if [int(number) for number in re.findall(r"\d{1,9}", app)[:3]] <= _LAST_BACKWARD_AGRUM:
        return True
    if any(len((parents.text or "").split()) > 1 for parents in root.iter("parents")):
        warn(
            f"{app[:40]!r} wrote it, and its rows are read in GeNIe's order, which pyAgrum 3.3.1 "
            "did not keep; check a table with several parents, or save it as .bifxml"
        )
    return False


def _node(element: Element, label: str) -> Node:
    states = element.findall("state")
    return Node(
        [state.get("id", "") for state in states],
        kind=_KINDS[element.tag],  # type: ignore[arg-type]
        label=label,
        faults=[state.get("id", "") for state in states if state.get("fault") in ("true", "1")],
        observed=element.get("diagtype") == "observation",
    )


def _noisy_max(
    network: Network, name: str, parents: list[str], element: Element, warn: Warn
) -> None:
    """Each parent and the leak cause a state independently, and the earliest of those holds.

    `parameters` has a distribution for each state of each parent, in the order that `strengths`
    lists those states, and then the leak's.
    """
    states = network[name].states
    sizes = [connect(network, name, [parent])[0] for parent in parents]
    count = (sum(sizes) + 1) * len(states)
    causes = numbers(name, element.findtext("parameters", ""), count).reshape(-1, len(states))
    strengths = numbers(name, element.findtext("strengths", ""), sum(sizes))
    if not are_chances(causes).all():
        raise InputError(f"the noisy-MAX parameters of {name!r} need columns that add up to 1")
    # The chance of each state or a later one, which multiplies over the causes.
    tails = np.cumsum(causes[:, ::-1], axis=1)[:, ::-1] / causes.sum(axis=1, keepdims=True)

    is_wide = prod(sizes) > _WIDEST_GATE
    if is_wide:
        warn(f"the noisy-MAX node {name!r} is too wide for one table, and is built from links")
    inputs: list[str] = []
    tail, start = np.ones((1, len(states))), 0
    for parent, size in zip(parents, sizes, strict=True):
        order = strengths[start : start + size]
        if sorted(order) != list(range(size)):
            raise InputError(f"the strengths of {name!r} must list each state of {parent!r} once")
        if is_wide and len(inputs) > 1 and len(tail) * size > _LINK_ROWS:
            link = f"{name} before {parent}"
            if link in network:
                raise InputError(f"the node {link!r} is given twice; remove or rename one")
            network[link] = Node(states, inputs, _from_tails(tail), kind="link")
            inputs, tail = [link], np.tri(len(states))
        inputs = [*inputs, parent]
        connect(network, name, inputs)
        tail = (tail[:, None] * tails[start + np.argsort(order)]).reshape(-1, len(states))
        start += size
    network[name].table = _from_tails(tail * tails[-1])


def _from_tails(tails: np.ndarray) -> np.ndarray:
    return np.maximum(-np.diff(tails, axis=1, append=0), 0).round(15) + 0.0
