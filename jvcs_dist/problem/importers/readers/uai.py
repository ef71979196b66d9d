"""The UAI competitions' format: numbers only, with each table's own variable last and fastest."""

import re
from itertools import islice

from jvcs_dist.problem.importers.network import (
    Network,
    Node,
    Warn,
    are_chances,
    declare,
    once,
    set_table,
)
from jvcs_dist.problem.schema import MAX_STATES
from jvcs_dist.support.errors import InputError

UAI_COMMENT = r"(?:#|//|%|(?m:^)[ \t]*c\b).*"
_SIGNED_SCOPE = re.compile(r"^\d[\d ]*\d   # (\S.*)", re.M)


def read_uai(text: str, warn: Warn) -> Network:
    words = iter(re.sub(UAI_COMMENT, "", text).split())
    if next(words) != "BAYES":
        raise InputError(
            "it is a MARKOV network, whose links have no direction; give a BAYES network"
        )

    def count(below: int = 10**9) -> int:
        word = next(words, "")
        if not word:
            raise InputError("it ends before its last table; is the file cut short?")
        if not re.fullmatch(r"\d{1,9}", word) or int(word) >= below:
            raise InputError(f"expected a whole number below {below:,}, found {word[:40]!r}")
        return int(word)

    sizes = [count(MAX_STATES + 1) for _ in range(count(10**4))]
    scopes = [[count(len(sizes)) for _ in range(count())] for _ in range(count())]
    if not all(scopes):
        raise InputError("one of its tables has no variable; remove it")
    names = [f"var_{number}" for number in range(len(sizes))]
    # pyAgrum names each table in a comment, and writes the first parent fastest.
    signed = [name.strip() for name in _SIGNED_SCOPE.findall(text)]
    has_its_layout = " " not in "".join(signed) or re.search(r"^\d+\n  \d", text, re.M)
    if len(signed) == len(scopes) > 0 and has_its_layout:
        warn("its comments mark it as pyAgrum's, so the first parent is read as changing fastest")
        for scope, name in zip(scopes, signed, strict=True):
            names[scope[-1]], scope[:-1] = name, scope[-2::-1]
    elif re.search(r"^\d[\d ]*\d[ \t]+#", text, re.M):
        warn(
            "its comments are not as pyAgrum leaves them, so the last parent is read as changing "
            "fastest; if pyAgrum wrote it, save it again from there"
        )
    network = declare((name, Node([""] * size)) for name, size in zip(names, sizes, strict=True))
    for name, scope in once(((names[scope[-1]], scope) for scope in scopes), "table of").items():
        set_table(network, name, [names[at] for at in scope[:-1]], " ".join(islice(words, count())))
    if extra := next(words, ""):
        raise InputError(f"{extra[:40]!r} follows its last table; check the tables' counts")
    _undo_pgmpys_order(network, warn)
    return network


def _undo_pgmpys_order(network: Network, warn: Warn) -> None:
    """pgmpy writes each table backwards, which shows in that only then its rows add up to 1."""
    given = {name: node for name, node in network.items() if node.table.size}
    if all(are_chances(node.table).all() for node in given.values()):
        return
    turned = {}
    for name, node in given.items():
        shape = [len(network[other].states) for other in (*node.parents, name)]
        turned[name] = node.table.reshape(shape[::-1]).T.reshape(node.table.shape)
    if all(are_chances(table).all() for table in turned.values()):
        warn("its tables add up only in pgmpy's order, with the first variable changing fastest")
        for name, table in turned.items():
            network[name].table = table
