"""Hugin's NET. Its tables hold weights, with the node's own state changing fastest."""

import re
from itertools import pairwise
from math import prod

import numpy as np

from jvcs_dist.problem.importers.network import (
    Network,
    Node,
    Warn,
    are_chances,
    connect,
    declare,
    once,
    refuse,
    refuse_continuous,
    refuse_dynamic,
    set_table,
    some,
)
from jvcs_dist.problem.importers.readers.braces import Masked, attributes, only_blocks, split
from jvcs_dist.support.errors import InputError

_KINDS = {"node": "chance", "decision": "decision", "utility": "utility", "function": "utility"}
_BESIDE_DATA = {"data", "model_nodes", "model_data", "samples_per_interval", "experience", "fading"}


def read_net(text: str, warn: Warn) -> Network:
    file = Masked(text, r"%[^\n]*|//[^\n]*", long_strings=True)
    blocks = only_blocks(file, file.text)
    classes = {head[6:]: body for head, body in blocks if head.startswith("class ")}
    if len(classes) == 1 == len(blocks):
        blocks = split(blocks[0][1])[0]
    elif classes:
        raise InputError(
            f"it has the classes {some(classes)}; in Hugin, make the main one a single flat "
            "network (a runtime domain), and save that"
        )

    def named(word: str) -> list[str]:
        return [m[1] for head, _ in blocks if (m := re.match(rf"{word} (?:node )?([^ :]+)", head))]

    refuse_continuous(named("continuous"))
    refuse_dynamic(named("temporal"))
    refuse(
        "instance", named("instance"), "in Hugin, save it as one flat network (a runtime domain)"
    )
    declared, described = [], []
    for head, body in blocks:
        if node := re.fullmatch(rf"(?:discrete )?({'|'.join(_KINDS)}) (.+)", head):
            declared.append((file.plain(node[2]), _node(file, node[1], attributes(body))))
        elif potential := re.fullmatch(r"potential ?\((.*)\)", head):
            child, _, parents_text = potential[1].partition("|")
            described.append((file.plain(child), (file.names(parents_text), body)))
        elif head.split()[:1] != ["net"]:
            raise InputError(f"cannot read the block {file.plain(head)[:60]!r}")
    network, potentials = declare(declared), once(described, "table of")
    for name in potentials.keys() - network.keys():
        connect(network, name, [])

    empty, weighted = [], []
    for name in [name for name, own in network.items() if own.kind == "chance"]:
        parents, body = potentials.get(name, ([], ""))
        given = {key: v for key, v in attributes(body).items() if v.strip("(), \n\t")}
        if "data" in given:
            set_table(network, name, parents, given["data"])
        elif "model_data" in given or given.keys() - _BESIDE_DATA:
            raise InputError(
                f"{name!r} has no data, but an expression or a model; have its tool generate "
                "the table, and save it again"
            )
        elif name in potentials:
            shape = connect(network, name, parents)
            network[name].table = np.full((prod(shape[:-1]), shape[-1]), 1 / shape[-1])
            empty.append(name)
        else:
            continue  # more likely a file cut short than a node meant to be uniform
        table = network[name].table
        sums = table.sum(axis=1, keepdims=True)
        if not are_chances(table).all() and (table >= 0).all() and np.isfinite(sums).all():
            network[name].table = table / np.where(sums > 0, sums, 1)
            weighted.append(name)
    if empty:
        warn(f"the tables of {some(empty)} are empty, so their states are taken as equally likely")
    if weighted:
        warn(f"the rows of {some(weighted)} do not add up to 1, and are scaled as Hugin's weights")
    return network


def _node(file: Masked, kind: str, given: dict[str, str]) -> Node:
    states = file.names(given.get("states", "").strip().removeprefix("(").removesuffix(")"))
    values = given.get("state_values", "").strip("()").split()
    if not any(states):
        if given.get("subtype") == "boolean":
            states = ["false", "true"]
        elif values:
            is_interval = given.get("subtype") == "interval"
            states = [f"{a} to {b}" for a, b in pairwise(values)] if is_interval else values
    return Node(
        states,
        kind=_KINDS[kind],  # type: ignore[arg-type]
        label=file.label(given.get("label", "")),
        observed=file.plain(given.get("diagnosistype", "")) == "OBSERVATION",  # from SamIam
    )
