"""Open-PSA's names: public or private, and given alone or by a path of containers."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from jvcs_dist.problem.importers.network import Warn

Scope = tuple[str, ...]  # the containers, outermost first


def content(element: Element) -> list[Element]:
    return [inner for inner in element if inner.tag not in ("label", "attributes")]


class Definition(NamedTuple):
    element: Element
    scope: Scope
    is_private: bool

    @property
    def name(self) -> str:
        return self.element.get("name", "")

    @property
    def path(self) -> str:
        return ".".join((*self.scope, self.name))

    @property
    def key(self) -> str:
        """What no other definition of its kind may share."""
        return self.path if self.is_private else self.name


class Names:
    """The definitions of events, or those of parameters."""

    def __init__(self, kind: str, warn: Warn) -> None:
        self._kind, self._warn = kind, warn
        self._by_key: dict[str, Definition] = {}
        self._key_at: dict[str, str] = {}  # by path
        self._keys_named: dict[str, set[str]] = {}

    def add(self, definition: Definition) -> None:
        key, earlier = definition.key, self._by_key.get(definition.key)
        self._key_at[definition.path] = key
        self._keys_named.setdefault(definition.name, set()).add(key)
        # One that is only declared takes its value from another file, whichever comes first.
        if earlier and content(earlier.element):
            if not content(definition.element):
                return
            self._warn(f"the {self._kind} {key!r} is defined again; the last definition holds")
        self._by_key[key] = definition

    def find(self, name: str, scope: Scope) -> Definition | None:
        """The nearest container's definition comes first, and a public one last."""
        for depth in range(len(scope), -1, -1):
            if (path := ".".join((*scope[:depth], name))) in self._key_at:
                return self._by_key[self._key_at[path]]
        return self._by_key.get(name)

    def node_of(self, definition: Definition) -> str:
        """Its own name, unless it needs its path to be told from another."""
        return definition.key if len(self._keys_named[definition.name]) > 1 else definition.name

    def by_node(self) -> dict[str, Definition]:
        return {self.node_of(definition): definition for definition in self._by_key.values()}
