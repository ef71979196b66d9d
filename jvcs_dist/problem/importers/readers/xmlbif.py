"""XMLBIF 0.3, the version before it, and UnBBayes' relative of them."""

from math import prod
from xml.etree.ElementTree import Element

import numpy as np

from jvcs_dist.problem.importers.network import (
    Network,
    Node,
    are_chances,
    connect,
    declare,
    find_in_properties,
    numbers,
    once,
    refuse_continuous,
    set_table,
)
from jvcs_dist.support.errors import InputError

_KINDS = {"decision": "decision", "utility": "utility"}


def read_xmlbif(root: Element) -> Network:
    for element in root.iter():
        element.tag = element.tag.upper()
        element.attrib = {key.upper(): value for key, value in element.items()}
        element.text = " ".join((element.text or "").split())
    nets = list(root.iter("NETWORK"))
    if len(nets) > 1:
        raise InputError(f"it holds {len(nets)} networks; save one to a file")
    if nets and nets[0].find("VARIABLES/VAR") is not None:
        return _read_unbbayes(nets[0])
    if not nets or nets[0].find("VARIABLE") is None:
        raise InputError(
            f"XML that begins with <{root.tag}> and has no NETWORK of VARIABLEs is not "
            "XMLBIF, XDSL or Open-PSA; export it from its tool as one of those, or as Hugin's NET"
        )
    network = declare(
        _node(
            variable.findtext("NAME", ""),
            variable.get("TYPE") or variable.findtext("TYPE", ""),
            variable.findall("OUTCOME") or variable.findall("VALUE"),
        )
        for variable in nets[0].findall("VARIABLE")
    )
    for variable, (name, node) in zip(nets[0].findall("VARIABLE"), network.items(), strict=True):
        find_in_properties(name, node, (own.text or "" for own in variable.findall("PROPERTY")))
    tables = [element for element in nets[0] if element.tag in ("DEFINITION", "PROBABILITY")]
    for name, element in once(((t.findtext("FOR", ""), t) for t in tables), "table of").items():
        if name in network and network[name].kind != "chance":
            continue
        parents = [given.text or "" for given in element.findall("GIVEN")]
        if element.tag == "DEFINITION":
            set_table(network, name, parents, element.findtext("TABLE", ""))
        else:
            network[name].table = _early_table(network, name, parents, element, root.get("VERSION"))
    return network


def _node(name: str, kind: str, states: list[Element], label: str = "") -> tuple[str, Node]:
    refuse_continuous([name] if kind.lower() == "continuous" else [])
    own = _KINDS.get(kind.lower(), "chance")
    return name, Node([state.text or "" for state in states], kind=own, label=label)  # type: ignore[arg-type]


def _early_table(
    network: Network, name: str, parents: list[str], element: Element, version: str | None
) -> np.ndarray:
    """As in BIF: a whole table with the node's own state slowest, a default, and single rows."""
    shape = connect(network, name, parents)
    table = np.full((prod(shape[:-1]), shape[-1]), np.nan)
    if (default := element.findtext("DEFAULT/TABLE")) is not None:
        table[:] = numbers(name, default, shape[-1])
    if (text := element.findtext("TABLE")) is not None:
        whole = numbers(name, text, table.size)
        table = whole.reshape(shape[-1], -1).T
        # Some files of version 0.3 keep the early tag, with the later order.
        if version == "0.3" and are_chances(later := whole.reshape(table.shape)).all():
            table = later
    for entry in element.findall("ENTRY"):
        given = [value.text or "" for value in entry.findall("VALUE")]
        try:
            at = [network[p].states.index(state) for p, state in zip(parents, given, strict=True)]
        except ValueError:
            raise InputError(
                f"the row ({', '.join(given)[:60]}) of {name!r} does not name its parents' states"
            ) from None
        row = np.ravel_multi_index(at, shape[:-1]) if at else 0
        table[row] = numbers(name, entry.findtext("TABLE", ""), shape[-1])
    if missing := np.isnan(table[:, 0]).sum():
        raise InputError(f"the table of {name!r} lacks {missing} of its rows; add them")
    return table


def _read_unbbayes(net: Element) -> Network:
    """Its tables have the first parent fastest."""
    network = declare(
        _node(v.get("NAME", ""), v.get("TYPE", ""), v.findall("STATENAME"), v.findtext("LABEL", ""))
        for v in net.findall("VARIABLES/VAR")
    )
    tables = [
        (own.get("NAME", ""), table)
        for table in net.findall("POTENTIAL/POT")
        for own in table.findall("PRIVATE")
    ]
    for name, table in once(tables, "table of").items():
        if name not in network or network[name].kind == "chance":
            parents = [parent.get("NAME", "") for parent in table.findall("CONDSET/*")]
            chances = " ".join(chance.text or "" for chance in table.findall("DPIS/DPI"))
            set_table(network, name, parents[::-1], chances)
    return network
