"""BIF, and Microsoft's DSC, from which it descends. Their rows name the parents' states."""

import re
from math import prod

import numpy as np

from jvcs_dist.problem.importers.network import (
    Network,
    Node,
    connect,
    declare,
    find_in_properties,
    numbers,
    once,
    refuse_continuous,
)
from jvcs_dist.problem.importers.readers.braces import C_COMMENTS, Masked, only_blocks
from jvcs_dist.support.errors import InputError

_IS = r"\s*+(?:[:=]|is\b)?\s*+"
_TYPE = re.compile(
    rf"\btype{_IS}discrete\s*+\[\s*+(\d{{1,9}})\s*+\]{_IS}(?:choice\s+of\s*+)?(?:\{{([^{{}}]*+)\}})?"
)
_NAME = re.compile(rf"(?:^|;)\s*+(?:property\s+label|name){_IS}(\0\d+)")
_BETWEEN = re.compile(r"[\s,]*")


def read_bif(text: str) -> Network:
    file = Masked(text, C_COMMENTS)
    declared, described = [], []
    for head, body in only_blocks(file, file.text):
        # In DSC the network's name has no block of its own.
        head = re.sub(r"^(belief )?network \S+ (?=node\b)", "", head)
        kind, rest = re.match(r"(\w*)(.*)", head).groups()  # type: ignore[union-attr]
        if kind in ("variable", "node"):
            declared.append((file.plain(rest), _node(file, file.plain(rest), body)))
        elif kind == "probability":
            described.append((rest.strip()[1:-1], body))
        elif kind not in ("network", "belief", "properties"):
            raise InputError(f"cannot read the block {file.plain(head)[:60]!r}")
    network = declare(declared)
    tables = []
    for scope, body in described:
        child, bar, given = scope.partition("|")
        name, *parents = [file.plain(child), *file.names(given)]
        if not bar and name not in network:  # the early form lists the parents after the node
            name, *parents = file.names(child) or [""]
        tables.append((name, (parents, body)))
    for name, (parents, body) in once(tables, "table of").items():
        shape = connect(network, name, parents)
        network[name].table = _table(file, network, name, shape, body).reshape(-1, shape[-1])
    return network


def _node(file: Masked, name: str, body: str) -> Node:
    if not (kind := _TYPE.search(body)):
        refuse_continuous([name] if re.search(rf"\btype{_IS}continuous", body) else [])
        raise InputError(f"{name!r} is not a discrete variable with states; list them")
    label = _NAME.search(body)
    node = Node(
        _states(file, name, kind[2] or "", int(kind[1])),
        label=file.label(label[1]) if label else "",
    )
    find_in_properties(name, node, map(file.plain, re.findall(r"\bproperty\b([^;]*)", body)))
    return node


def _states(file: Masked, name: str, text: str, count: int) -> list[str]:
    """A name such as (0,5] need not be quoted, so the stated count settles where names end."""
    depth, outside = 0, []
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        outside.append("\1" if letter == "," and depth <= 0 else letter)
    ways = ("".join(outside).split("\1"), re.split(r",\s", text), text.split(","), text.split())
    for way in ways:
        if len(states := [file.plain(state) for state in way if state.strip()]) == count:
            return states
    raise InputError(
        f"{name!r} should have {count} states, but lists {file.plain(text)[:80]!r}; mend the "
        "count, and put quotes round a name that has a comma"
    )


def _table(
    file: Masked, network: Network, name: str, shape: tuple[int, ...], body: str
) -> np.ndarray:
    table, is_gate = np.full(shape, np.nan), False
    default, seen = None, set()
    parent_states = [network[parent].states for parent in network[name].parents]
    indices = [{state: at for at, state in enumerate(states)} for states in parent_states]
    for statement in filter(None, map(str.strip, body.split(";"))):
        word, rest = re.match(r"([a-z]*)\s*:?(.*)", statement, re.S).groups()  # type: ignore[union-attr]
        if word in ("property", "function"):
            is_gate |= "function" in statement.replace(":", " ").split()[:2]
        elif word == "default":
            default = numbers(name, rest.lstrip(" ="), shape[-1])
        elif statement.startswith("(") and parent_states:
            label, _, chances = statement[1:].rpartition(")")
            row = _row(file, label, indices, numbered=chances.lstrip().startswith(":"))
            if row is None or row in seen:
                raise InputError(
                    f"the row ({file.plain(label)[:60]}) of {name!r} is repeated, or does not "
                    "name its parents' states; give one row for each combination of them"
                )
            seen.add(row)
            table[row] = numbers(name, chances.lstrip(" \t:="), shape[-1])
        elif word == "table" or not parent_states:  # the node's own state changes slowest
            whole = numbers(name, rest if word == "table" else statement, prod(shape))
            table = np.moveaxis(whole.reshape(shape[-1], *shape[:-1]), 0, -1)
        else:
            raise InputError(
                f"cannot read {file.plain(statement)[:60]!r} in the table of {name!r}; give one "
                "row for each combination of its parents' states"
            )
    missing = np.isnan(table[..., 0])
    if missing.any() and (is_gate or default is None):
        found = f"the table of {name!r} has {(~missing).sum()} of its {missing.size} rows"
        raise InputError(
            f"{found}: it is a noisy gate ('function'), and the file does not say whether its "
            "rows include the leak; save it with full tables, or as GeNIe's XDSL"
            if is_gate
            else f"{found}; add the others, or a default row"
        )
    return table if default is None else np.where(missing[..., None], default, table)


def _row(
    file: Masked, label: str, indices: list[dict[str, int]], numbered: bool
) -> tuple[int, ...] | None:
    """The parents' states that a row's label gives: by name or, in DSC, also by number."""
    words = file.names(label)
    if len(words) == len(indices):
        pairs = list(zip(words, indices, strict=True))
        if numbered and re.fullmatch(r"[\d\s,]{1,200}", label):
            return tuple(map(int, words)) if all(int(w) < len(own) for w, own in pairs) else None
        if all(word in own for word, own in pairs):
            return tuple(own[word] for word, own in pairs)
    text, at, row = file.plain(label), 0, []
    for own in indices:
        if not (fitting := [state for state in own if text.startswith(state, at)]):
            return None
        row.append(own[state := max(fitting, key=len)])
        at = _BETWEEN.match(text, at + len(state)).end()  # type: ignore[union-attr]
    return tuple(row) if at == len(text) else None
