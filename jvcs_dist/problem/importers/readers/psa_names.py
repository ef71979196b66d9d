"""Open-PSA's names: public or private, and given alone or by a path of containers."""

from functools import cache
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
        self._kind, self._warn = kind, cache(warn)  # each warning once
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

    def declare(self, member: Definition) -> Definition:
        """The event that a group's member is. A private member is never a public event."""
        known = self._by_key.get(self._key_at.get(member.path, member.key))
        if "." in member.name:
            known = known or self.find(member.name, member.scope)
        if known is None:
            self.add(known := member)
        return known

    def has(self, name: str) -> bool:
        return name in self._keys_named

    def find(self, name: str, scope: Scope, kind: str = "") -> Definition | None:
        """The nearest container's definition comes first, and a public one last.

        One of the `kind` that is asked for, such as a gate, comes before all others.
        """
        paths = [".".join((*scope[:depth], name)) for depth in range(len(scope), -1, -1)]
        keys = [*(self._key_at.get(path) for path in paths), name]
        found = [self._by_key[key] for key in keys if key in self._by_key]
        found = [own for own in found if own.element.tag.endswith(kind)] or found
        if not found:
            return None
        nearest, public = found[0], found[-1]
        if nearest.path != paths[0] and public is not nearest and name in (public.key, public.path):
            self._warn(
                f"the {self._kind} {name!r} in {'.'.join(scope)!r} is ambiguous: it is read as "
                f"{nearest.path!r}, where SCRAM takes the public one; rename one of them"
            )
        return nearest

    def node_of(self, definition: Definition) -> str:
        """Its own name, unless it needs its path to be told from another."""
        return definition.key if len(self._keys_named[definition.name]) > 1 else definition.name

    def by_node(self) -> dict[str, Definition]:
        return {self.node_of(definition): definition for definition in self._by_key.values()}
