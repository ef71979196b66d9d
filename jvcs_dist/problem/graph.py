"""Walking a network's links."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

Label = TypeVar("Label")


def reach(starts: Iterable[Label], links: Mapping[Label, Iterable[Label]]) -> set[Label]:
    """These nodes, and all that the links lead to from them."""
    waiting = list(found := set(starts))
    while waiting:
        new = set(links[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


def reversed_links(links: Mapping[Label, Iterable[Label]]) -> dict[Label, list[Label]]:
    """From each node's parents to its children, or the other way."""
    back: dict[Label, list[Label]] = {name: [] for name in links}
    for name, others in links.items():
        for other in others:
            back[other].append(name)
    return back
