"""Netica's DNET (.dne). In its tables the node's own state changes fastest."""

import re
from itertools import pairwise
from math import prod

import numpy as np

from jvcs_dist.problem.importers.network import (
    Finding,
    Network,
    Node,
    Warn,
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
from jvcs_dist.problem.importers.readers.braces import (
    C_COMMENTS,
    Masked,
    attributes,
    only_blocks,
    split,
)
from jvcs_dist.problem.schema import MAX_STATES
from jvcs_dist.support.errors import InputError

_KINDS = {"NATURE": "chance", "DECISION": "decision"}
_IMPOSSIBLE = "@imposs"

Fields = dict[str, str]


def read_dne(text: str, warn: Warn) -> Network:
    file = Masked(text, C_COMMENTS, long_strings=True)
    nets = [body for head, body in only_blocks(file, file.text) if head.startswith("bnet")]
    if len(nets) != 1:
        raise InputError(f"it holds {len(nets)} networks; save one to a file")
    listed = _fields(nets[0])
    nature = {name: own for name, own in listed if own.get("kind", "NATURE") == "NATURE"}
    refuse_dynamic([name for name, own in nature.items() if {"delays", "persist"} & own.keys()])
    stateless = [name for name, own in nature.items() if not {"levels", "states"} & own.keys()]
    refuse_continuous([name for name in stateless if nature[name].get("discrete") == "FALSE"])
    network = declare((name, _node(file, own)) for name, own in listed)
    refuse(
        "equation",
        [
            name
            for name, own in nature.items()
            if "equation" in own and not {"probs", "functable"} & own.keys()
        ],
        "in Netica, turn the equations into tables, and save it again",
    )
    for name, own in nature.items():
        node, parents = network[name], _items(file, own.get("parents", ""))
        try:
            _read_finding(file, name, node, own)
        except InputError:
            warn(f"the finding saved for {name!r} cannot be read, and is left out")
        if "probs" in own:
            set_table(
                network, name, parents, own["probs"].replace(_IMPOSSIBLE, str(1 / len(node.states)))
            )
        elif "functable" in own:
            rows = prod(connect(network, name, parents)[:-1])
            words, levels = _items(file, own["functable"]), _items(file, own.get("levels", ""))
            state_of = {word: _state(word, node.states, levels) for word in set(words)}
            node.table = certain(name, node, [state_of[word] for word in words], rows)
            node.table[[word == _IMPOSSIBLE for word in words]] = 1 / len(node.states)
    if marked := [name for name, own in nature.items() if _IMPOSSIBLE in str(own)]:
        warn(
            f"in the rows of {some(marked)} marked impossible, the states are taken as "
            "equally likely"
        )
    return network


def _fields(net: str) -> list[tuple[str, Fields]]:
    """Each node's fields, with those that it inherits from `define node` blocks."""
    classes: dict[str, Fields] = {}
    nodes = []
    for head, body in split(net)[0]:
        if found := re.fullmatch(r"(define )?node ([^ (]+) ?(?:\((.*)\))?", head):
            own: Fields = {}
            for base in (found[3] or "").replace(",", " ").split():
                if base not in classes:
                    raise InputError(f"{found[2]!r} inherits from {base!r}, which is not defined")
                own |= classes[base]
            own |= attributes(body)
            if found[1]:
                classes[found[2]] = own
            else:
                nodes.append((found[2], own))
    return nodes


def _items(file: Masked, text: str) -> list[str]:
    return file.names(re.sub(r"[()]", " ", text))


def _node(file: Masked, own: Fields) -> Node:
    levels = _items(file, own.get("levels", ""))
    if own.get("discrete") == "FALSE":
        levels = [f"{low} to {high}" for low, high in pairwise(levels)]
    count = re.fullmatch(r"\d{1,9}", own.get("numstates", ""))
    states = (
        _items(file, own.get("states", ""))
        or [_title(file, title) for title in _items(file, own.get("statetitles", ""))]
        or levels
        or [""] * min(int(count[0]) if count else 0, MAX_STATES + 1)
    )
    kind = _KINDS.get(own.get("kind", "NATURE"), "utility")
    return Node(states, kind=kind, label=_title(file, own.get("title", "")))  # type: ignore[arg-type]


def _title(file: Masked, text: str) -> str:
    """Netica writes other letters than ASCII as UTF-16, with each odd byte escaped in hex."""
    if not (title := file.plain(text)).upper().startswith(r"\FF\FE"):
        return file.label(text)
    controls = {"n": "\n", "r": "\r", "t": "\t"}
    units = re.sub(
        r"\\(?:([0-9A-Fa-f]{2})|(.))",
        lambda code: chr(int(code[1], 16)) if code[1] else controls.get(code[2], code[2]),
        title,
    )
    return units.encode("latin-1", "replace").decode("utf-16", "replace").strip()


def _read_finding(file: Masked, name: str, node: Node, own: Fields) -> None:
    """It is a state, a value, or a likelihood for each state."""
    if word := file.plain(own.get("evidence") or own.get("value", "")):
        find(name, node, _state(word, node.states, _items(file, own.get("levels", ""))))
    elif "likelihood" in own:
        given = numbers(name, own["likelihood"], len(node.states))
        if not (given.min() >= 0 and 0 < given.max() < np.inf):
            raise InputError(f"the likelihood finding of {name!r} allows no state")
        listed = ", ".join(f"{likelihood:g}" for likelihood in given)
        node.finding = Finding(f"likelihoods ({listed})", given / given.max())


def _state(word: str, states: list[str], levels: list[str]) -> str:
    """A function table gives a state by its name, as #position, or by a value."""
    if word == _IMPOSSIBLE:
        return states[0]
    try:
        if word.startswith("#"):
            return states[int(word[1:])]
        if len(levels) > len(states):  # the bounds of intervals, rising or falling
            value, spans = float(word), [sorted(pair) for pair in pairwise(map(float, levels))]
            # A bound belongs to the interval that it begins, which may be that one point.
            holding = [
                (low != value, high, at)
                for at, (low, high) in enumerate(spans)
                if low <= value <= high
            ]
            return states[min(holding)[-1]]
        elif word not in states:
            return states[[*map(float, levels)].index(float(word)) if levels else int(word)]
    except (ValueError, IndexError):
        pass  # a name, or something that the caller will report as no state
    return word
