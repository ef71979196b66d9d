"""Fault trees in Open-PSA's exchange format. A node passes when its event does not occur."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from xml.etree.ElementTree import Element

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.importers.network import (
    Network,
    Node,
    Warn,
    declare,
    gate,
    redundant,
    series,
    some,
)
from jvcs_dist.problem.importers.readers.psa_expressions import Calculator, truth
from jvcs_dist.problem.importers.readers.psa_groups import shares_by_level
from jvcs_dist.problem.importers.readers.psa_names import Definition, Names, Scope, content
from jvcs_dist.problem.schema import MAX_NODES
from jvcs_dist.support.errors import InputError

_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_CONTAINERS = ("define-fault-tree", "define-component")
_TRANSPARENT = ("opsa-mef", "open-psa", "model-data", "include")
ROOTS = (*_TRANSPARENT, *_CONTAINERS)
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_REFUSED = {
    "define-substitution": "substitution",
    "define-alignment": "alignment of phases",
    "define-mission": "mission of phases",
}
# These act only through an event tree or an external function.
_IDLE = ("define-initiating-event", "define-rule", "define-consequence", "define-extern")
_ARGUMENTS = {"not": 1, "imply": 2}


def read_fault_trees(roots: Sequence[Element], mission_time: float | None, warn: Warn) -> Network:
    for element in (inner for root in roots for inner in root.iter()):
        element.attrib = {key: text.strip() for key, text in element.items()}
    events, parameters, groups = Names("event", warn), Names("parameter", warn), []
    for definition in (own for root in roots for own in _definitions(root, (), False)):
        tag = definition.element.tag
        if tag in _EVENTS:
            events.add(definition)
        elif tag == "define-parameter":
            parameters.add(definition)
        elif tag == "define-CCF-group":
            groups.append(definition)
        elif tag == "define-event-tree":
            warn(f"the event tree {definition.name!r} is left out, with any values that it sets")
        elif tag in _REFUSED:
            raise InputError(
                f"cannot read the {_REFUSED[tag]} {definition.name!r}; export only the fault trees"
            )
        elif not tag.startswith(_IDLE):
            raise InputError(
                f"cannot read <{tag[:60]}>, which is no part of an Open-PSA fault tree"
            )
    tree = _Tree(events, Calculator(parameters, mission_time, warn), warn)
    named = Counter(group.name for group in groups)
    for group in groups:
        tree.add_group(group.path if named[group.name] > 1 else group.name, group)
    network = tree.network()
    if mission_time is not None and not tree.calculator.needed_mission_time:
        warn("none of its probabilities depends on the mission time")
    return network


def _definitions(element: Element, scope: Scope, is_private: bool) -> Iterator[Definition]:
    is_private = {"private": True, "public": False}.get(element.get("role", ""), is_private)
    if element.tag in _CONTAINERS:
        scope = (*scope, element.get("name", ""))
    elif element.tag not in _TRANSPARENT:
        yield Definition(element, scope, is_private)
        return
    for inner in content(element):
        yield from _definitions(inner, scope, is_private)


class _Tree:
    def __init__(self, events: Names, calculator: Calculator, warn: Warn) -> None:
        self._events, self.calculator, self._warn = events, calculator, warn
        self._nodes: Network = {}
        self._members: dict[str, Node] = {}  # of common-cause groups, by their paths
        self._gate = ""  # the one being read
        self._links = 0  # that it has so far

    def add_group(self, name: str, group: Definition) -> None:
        """Each member fails on its own, or through a cause that it shares with others."""
        element, place = group.element, f"the common-cause group {name!r}"
        members = [group._replace(element=own) for own in element.findall("members/basic-event")]
        size, distributions = len(members), element.findall("distribution")
        if size < 2 or len(distributions) != 1:
            raise InputError(f"{place} needs two or more members, and one distribution")
        total = self.calculator.chance(distributions[0], group.scope, place)
        factors = [
            (own.get("level", ""), self.calculator.chance(own, group.scope, place))
            for own in element.iter("factor")
        ]
        shares = shares_by_level(element.get("model", ""), factors, size, place)
        of_all = f"{name} (all)" if self._events.has(name) else name
        causes: list[dict[str, float]] = [{} for _ in members]
        for level in sorted(shares.keys() - {1}):
            for subset in combinations(range(size), level):
                listed = ", ".join(members[at].name for at in subset)
                cause = of_all if level == size else f"{name} ({listed})"
                self._add(cause, series({}, total * shares[level]))
                self._nodes[cause].label = f"Common cause of {listed}"
                for at in subset:
                    causes[at][cause] = 1.0
        for member, shared in zip(members, causes, strict=True):
            known = self._events.declare(member)
            if known.path in self._members or not known.element.tag.endswith("basic-event"):
                raise InputError(f"{member.name!r} in {place} is in another group, or is a gate")
            if content(known.element):
                self._warn(f"{member.name!r} takes its probability from {place}, and not its own")
            self._members[known.path] = series(shared, total * shares.get(1, 0.0))

    def network(self) -> Network:
        events = self._events.by_node()
        gates = {name: own for name, own in events.items() if own.element.tag == "define-gate"}
        if not gates:
            raise InputError("it defines no gate; name the file of the fault tree too")
        for name, own in gates.items():
            self._gate, self._links = name, 0
            if len(formulas := content(own.element)) != 1:
                raise InputError(f"the gate {name!r} has {len(formulas)} formulas; give it one")
            self._add(name, self._formula(formulas[0], own.scope))
        used = {parent for node in self._nodes.values() for parent in node.parents}
        for name, own in events.items():
            if name in used and name not in gates:
                self._add(name, self._members.get(own.path) or self._event(name, own))
            if name in self._nodes:
                self._nodes[name].label = own.element.findtext("label", "")
        kept = reach(gates, {name: node.parents for name, node in self._nodes.items()})
        if unused := [name for name in events if name not in kept]:
            self._warn(f"left out, as events that no gate uses: {some(unused)}")
        return declare((name, node) for name, node in self._nodes.items() if name in kept)

    def _add(self, name: str, node: Node) -> Node:
        if self._nodes.setdefault(name, node) is not node:
            raise InputError(f"the name {name!r} is given twice; rename one")
        if len(self._nodes) > MAX_NODES:
            raise InputError(
                f"its gates and events are more than the limit of {MAX_NODES:,} nodes; import one "
                "system's tree, or replace whole branches by basic events"
            )
        return node

    def _event(self, name: str, own: Definition) -> Node:
        given = content(own.element)
        if own.element.tag == "define-house-event":
            return series({}, float(bool(given) and truth(given[0], f"the house event {name!r}")))
        if not given:
            raise InputError(
                f"the basic event {name!r} has no probability; give it one, or name the file of "
                "the data after the tree"
            )
        return series({}, self.calculator.chance(own.element, own.scope, f"the event {name!r}"))

    def _formula(self, formula: Element, scope: Scope) -> Node:
        kind, place = formula.tag, f"the gate {self._gate!r}"
        if kind in _REFERENCES:
            return series({self._argument(formula, scope): 1.0})
        if kind == "constant":
            return series({}, float(truth(formula, place)))
        inputs = [self._argument(own, scope) for own in content(formula)]
        if not inputs or len(inputs) != _ARGUMENTS.get(kind, len(inputs)):
            raise InputError(f"<{kind[:60]}> in {place} cannot take {len(inputs)} arguments")
        if kind in ("and", "or", "nand", "nor"):
            inputs = [*dict.fromkeys(inputs)]
            node = self._at_least(len(inputs) if "and" in kind else 1, inputs)
            return _negation(self._link(node)) if kind.startswith("n") else node
        if kind == "not":
            return _negation(inputs[0])
        if kind == "imply":
            return self._at_least(1, [self._link(_negation(inputs[0])), inputs[1]])
        if kind in ("xor", "iff"):
            return self._parity(inputs, float(kind == "xor"))
        if kind not in ("atleast", "cardinality"):
            raise InputError(
                f"cannot read <{kind[:60]}> in {place}; use and, or, atleast, not or xor"
            )
        enough = self._at_least(self._bound(formula, "min"), inputs)
        if kind == "atleast":
            return enough
        too_many = self._link(self._at_least(self._bound(formula, "max") + 1, inputs))
        return self._at_least(2, [self._link(enough), self._link(_negation(too_many))])

    def _argument(self, formula: Element, scope: Scope) -> str:
        if formula.tag not in _REFERENCES:
            return self._link(self._formula(formula, scope))
        name, kind = formula.get("name", ""), formula.get("type", formula.tag)
        if (known := self._events.find(name, scope, "" if kind == "event" else kind)) is None:
            raise InputError(
                f"the gate {self._gate!r} uses {name[:200]!r}, which is not defined or is private; "
                "define it, or name the file of the data after the tree"
            )
        return self._events.node_of(known)

    def _link(self, node: Node) -> str:
        """Add a node for a formula that has no name of its own."""
        self._links += 1
        node.kind = "link"
        self._add(name := f"{self._gate} ({self._links})", node)
        return name

    def _apart(self, inputs: list[str]) -> list[str]:
        """A node can be a parent only once, so a repeated one is counted through a copy."""
        apart: dict[str, None] = {}
        for name in inputs:
            apart[self._link(series({name: 1.0})) if name in apart else name] = None
        return [*apart]

    def _at_least(self, count: int, inputs: list[str]) -> Node:
        """The event that `count` or more of these occur."""
        if not 0 < count <= len(inputs):
            return series({}, float(count == 0))
        inputs = self._apart(inputs)
        if count == len(inputs) > 1:
            return gate(inputs, noisy_and={"weights": dict.fromkeys(inputs, 1.0)})
        return redundant(inputs, len(inputs) - count + 1)

    def _parity(self, inputs: list[str], if_alike: float) -> Node:
        """xor and iff are associative, so a wide one is a chain of pairs."""
        rows = {"PP": if_alike, "FF": if_alike, "otherwise": 1 - if_alike}
        first, *rest = self._apart(inputs)
        for other in rest[:-1]:
            first = self._link(gate([first, other], p_pass=rows))
        return gate([first, rest[-1]], p_pass=rows) if rest else series({first: 1.0})

    def _bound(self, formula: Element, key: str) -> int:
        text = formula.get(key, "")
        is_count = text.isdecimal() and len(text) < 10
        if not is_count or (key == "min" and int(text) > len(content(formula))):
            raise InputError(
                f"<{formula.tag}> in the gate {self._gate!r} has {key}={text[:20]!r}; give a whole "
                f"number up to its {len(content(formula))} arguments"
            )
        return int(text)


def _negation(name: str) -> Node:
    return gate([name], p_pass={"P": 0.0, "F": 1.0})
