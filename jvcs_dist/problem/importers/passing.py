"""Which of a node's states mean pass."""

import re
import unicodedata
from collections.abc import Iterable

from jvcs_dist.problem.importers.network import Node
from jvcs_dist.problem.records import suggest
from jvcs_dist.support.errors import InputError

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


def pass_states(name: str, node: Node, given: str | Iterable[str]) -> list[str]:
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
