"""The UAI competitions' format: numbers only, with each table's own variable last and fastest."""

import re
from itertools import islice

from jvcs_dist.problem.importers.network import Network, Node, Warn, declare, once, set_table
from jvcs_dist.problem.schema import MAX_STATES
from jvcs_dist.support.errors import InputError

_SIGNED_SCOPE = re.compile(r"^\d[\d ]*\d   # (\S+)[ \t]*$", re.M)


def read_uai(text: str, warn: Warn) -> Network:
    words = iter(re.sub(r"#.*", "", text).split())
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
    signed = _SIGNED_SCOPE.findall(text)
    if len(signed) == len(scopes) == text.count("#") > 0:
        warn("its comments mark it as pyAgrum's, so the first parent is read as changing fastest")
        for scope, name in zip(scopes, signed, strict=True):
            names[scope[-1]], scope[:-1] = name, scope[-2::-1]
    network = declare((name, Node([""] * size)) for name, size in zip(names, sizes, strict=True))
    for name, scope in once(((names[scope[-1]], scope) for scope in scopes), "table of").items():
        set_table(network, name, [names[at] for at in scope[:-1]], " ".join(islice(words, count())))
    if extra := next(words, ""):
        raise InputError(f"{extra[:40]!r} follows its last table; check the tables' counts")
    return network
