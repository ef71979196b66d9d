"""Writes a network for other tools, through pgmpy's writers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.readwrite import BIFWriter, NETWriter, UAIWriter, XDSLWriter, XMLBIFWriter

from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import replacing
from jvcs_dist.support.spreadsheet import storable

# Readers of BIF and NET take these for part of the grammar, wherever they stand.
_KEYWORDS = (
    "network|variable|probability|property|type|discrete|default|table|"
    "net|node|potential|data|states|label|position|model_nodes|model_data|experience"
)
# These do harm only as the name of a node in a NET file, where states are quoted.
_HUGIN_KEYWORDS = (
    f"{_KEYWORDS}|class|instance|inputs|outputs|continuous|decision|utility|function|temporal|"
    "subtype|boolean|number|interval|state_values|samples_per_interval|fading|normal|true|false"
)
_BOX, _PITCH = (130, 50), (160, 130)  # of GeNIe's nodes, in pixels across and down


class _NetWriter(NETWriter):
    """pgmpy rounds to eight decimals, which would make a rare failure impossible."""

    def net_cpd(self, var_name: str) -> str:
        cpd = self.model.get_cpds(var_name)
        nested = cpd.get_values().T.reshape([*cpd.cardinality[1:], -1]).tolist()
        return str(nested).translate(str.maketrans("[]", "()", ","))


class _UaiWriter(UAIWriter):
    """The format has the last variable of a table change fastest, and pgmpy the first."""

    def get_tables(self) -> list[list[str]]:
        cpds = sorted(self.model.get_cpds(), key=lambda cpd: cpd.variable)
        return [[*map(str, cpd.values.T.ravel())] for cpd in cpds]


_WRITERS: dict[str, Callable[..., Any]] = {
    ".xdsl": partial(XDSLWriter, num_samples="10000", disc_samples="10000"),
    ".bif": BIFWriter,
    ".xmlbif": XMLBIFWriter,
    ".bifxml": XMLBIFWriter,
    ".xml": XMLBIFWriter,
    ".net": _NetWriter,
    ".uai": _UaiWriter,
}
_MISREADERS = {".xdsl": "pyAgrum 3.3 misreads", ".uai": "pgmpy and pyAgrum misread"}


def write_network(
    network: DiscreteBayesianNetwork, path: Path, warn: Callable[[str], None]
) -> None:
    """In the format that the suffix names."""
    suffix = path.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{path}: its suffix names no format; use one of {', '.join(_WRITERS)}")
    names = _identifiers(network.nodes, _HUGIN_KEYWORDS if suffix == ".net" else _KEYWORDS)
    states = {cpd.variable: _identifiers(cpd.state_names[cpd.variable]) for cpd in network.cpds}
    writer = _WRITERS[suffix](_renamed(network, names, states))
    if suffix == ".xdsl":
        _lay_out(writer, {new: old for old, new in names.items()})
    with replacing(path) as scratch:
        writer.write(str(scratch))

    misreader = _MISREADERS.get(suffix)
    if misreader and any(len(cpd.variables) > 1 for cpd in network.cpds):
        warn(f"{misreader} the order of a table's rows in {suffix}; .bifxml has no such trouble")
    if suffix == ".uai":
        order = sorted(names, key=lambda name: (writer.domain[names[name]], names[name]))
        warn(f"UAI has no names; from 0 on, its variables are {', '.join(order)}")
        return
    for name, new in names.items():
        if new != name:
            warn(f"{name!r} is written as {new}")
        if changed := [f"{old!r} as {own}" for old, own in states[name].items() if old != own]:
            warn(f"the states of {name!r} are written {', '.join(changed)}")


def _identifiers(names: Iterable[str], keywords: str = _KEYWORDS) -> dict[str, str]:
    """Distinct names that every tool can read. One that is such already stays as it is."""
    wanted = {name: _identifier(name, keywords) for name in names}
    taken = {name for name, new in wanted.items() if new == name}
    for name, stem in wanted.items():
        if stem != name:
            number = 1
            while wanted[name] in taken:
                number += 1
                wanted[name] = f"{stem}_{number}"
            taken.add(wanted[name])
    return wanted


def _identifier(name: str, keywords: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", letters)
    if re.fullmatch(keywords, plain):
        return f"{plain}_"
    return plain if plain[:1].isalpha() else f"x{plain}"


def _renamed(
    network: DiscreteBayesianNetwork, names: dict[str, str], states: dict[str, dict[str, str]]
) -> DiscreteBayesianNetwork:
    renamed = DiscreteBayesianNetwork()
    renamed.add_nodes_from(names.values())
    renamed.add_edges_from((names[parent], names[child]) for parent, child in network.edges)
    for cpd in network.cpds:
        own, *parents = (names[member] for member in cpd.variables)
        listed = {names[member]: [*states[member].values()] for member in cpd.variables}
        size, *sizes = cpd.cardinality
        renamed.add_cpds(TabularCPD(own, size, cpd.get_values(), parents, sizes, listed))
    return renamed


def _lay_out(writer: Any, titles: dict[str, str]) -> None:
    """Put each node in a row below its parents, under its own name. pgmpy piles them at random."""
    row_of, filled = dict[str, int](), Counter[int]()
    for node in writer.root.iterfind("extensions/genie/node"):  # parents come first
        name = node.get("id")
        row = row_of[name] = max((row_of[p] + 1 for p in writer.model.get_parents(name)), default=0)
        left, top = 20 + _PITCH[0] * filled[row], 20 + _PITCH[1] * row
        filled[row] += 1
        node.find("name").text = storable(titles[name])
        node.find("position").text = f"{left} {top} {left + _BOX[0]} {top + _BOX[1]}"
        node.remove(node.find("barchart"))
