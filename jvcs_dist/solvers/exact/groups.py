"""The small groups of tests and corrections that belong together, each as a problem of its own."""

from collections.abc import Collection, Iterable, Mapping
from math import comb, prod
from typing import Any, NamedTuple

from jvcs_dist.problem.graph import reach, reversed_links
from jvcs_dist.problem.laws import NoisyGate
from jvcs_dist.problem.schema import Limits, Problem, Start, Target
from jvcs_dist.solvers.exact.cost import count_histories

# Counted work, for one current core.
_GROUP_SECONDS = 5e-3  # to compile its network
_LISTING_SECONDS = 5e-7  # for a state
_INFERENCE_SECONDS = 7e-8  # for a state and a node


class Group(NamedTuple):
    problem: Problem  # it has no set-ups and no limits
    states: int  # at most
    shape: str  # groups with the same one have the same states


def seconds_to_weigh(group: Group, is_listed: bool) -> float:
    """Of counted work. Another group of its shape may have listed its states already."""
    for_state = _INFERENCE_SECONDS * len(group.problem.nodes) + _LISTING_SECONDS * (not is_listed)
    return _GROUP_SECONDS + for_state * group.states


def least_confidence(target: Target) -> float:
    """Up to which deploying it earns nothing."""
    return max(target.threshold or 0.0, target.loss / (target.revenue + target.loss or 1.0))


def linked(members: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """The sets of keys that are joined by the members which they share, all in sorted order."""
    holders: dict[str, list[str]] = {}
    for key, own in members.items():
        for member in own:
            holders.setdefault(member, []).append(key)
    links: dict[str, set[str]] = {key: set() for key in members}
    for first, *others in holders.values():
        links[first].update(others)
        for other in others:
            links[other].add(first)
    found, seen = [], set[str]()
    for key in sorted(members):
        if key not in seen:
            found.append(sorted(reach([key], links)))
            seen.update(found[-1])
    return found


class Splitter:
    """Takes a problem apart. Nothing that it finds depends on the order of the file."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._nodes = problem, problem.nodes
        self.parents = {name: node.parents for name, node in self._nodes.items()}
        self.children = reversed_links(self.parents)
        acted_on = {name: [name] for name in problem.verifications}
        acted_on |= {name: fix.parameters for name, fix in problem.corrections.items()}
        # The nodes that each activity can tell of or change directly, with their ancestors.
        self.behind = {name: reach(own, self.parents) for name, own in acted_on.items()}
        self._erases = {
            name: reach(fix.parameters, self.children) for name, fix in problem.corrections.items()
        }

    def count_states(self, activities: Collection[str]) -> int:
        """At most so many, with only these activities."""
        problem, rules = self.problem, self.problem.rules
        tests = [name for name in activities if name in problem.verifications]
        fixes = [name for name in activities if name in problem.corrections]
        attempts = [problem.corrections[name].attempts for name in fixes]
        moments = 1 if rules.correction in ("any_time", "while_failed") else 2
        if rules.faults != "lasting":
            return moments * (3 + rules.retest) ** len(tests) * prod(1 + own for own in attempts)
        erasable = [len(self._erases[name].intersection(tests)) for name in fixes]
        states = moments * 3 ** len(tests) * count_histories(attempts, erasable)
        for test in tests:
            if reruns := problem.verifications[test].reruns:
                erasing = (
                    n for n, fix in zip(attempts, fixes, strict=True) if test in self._erases[fix]
                )
                states *= comb(reruns + sum(erasing) + 1, reruns)
        return states

    def fits(self, activities: Collection[str], most_states: int) -> bool:
        """Each activity at least doubles the states, which spares counting those of many."""
        return 2 ** len(activities) <= most_states and self.count_states(activities) <= most_states

    def find_groups(self, most_states: int) -> list[list[str]]:
        """Activities with no node behind two groups. The narrowest are taken first, and one that
        would make a group too large is left out, with any test that needs it."""
        activities, tests = self.problem.activities, self.problem.verifications
        needs = {name: [*test.after, *test.parents] for name, test in tests.items()}
        needs |= {name: self.parents[name] for name in self.problem.parameters}
        spans = self.behind | {name: reach([name], needs) for name in tests}

        def rank(name: str) -> tuple[int, bool, float, str]:
            return len(spans[name]) - (name in tests), name in tests, activities[name].cost, name

        group_of: dict[str, tuple[str, ...]] = {}
        for name in sorted(activities, key=rank):
            joined = {group_of[node] for node in spans[name] if node in group_of}
            group = (name, *(member for own in joined for member in own))
            if self.fits(group, most_states) and spans[name] & tests.keys() <= set(group):
                group_of |= {node: group for member in group for node in spans[member]}
        return sorted(map(sorted, set(group_of.values())))

    def independent_parts(self, nodes: Collection[str]) -> list[tuple[list[str], set[str]]]:
        """The activities and the nodes of each part of these that nothing links to another."""
        links = {name: {name, *self.parents[name]} for name in nodes}
        links |= {
            name: set(fix.parameters)
            for name, fix in self.problem.corrections.items()
            if fix.parameters[0] in nodes
        }
        return [
            ([name for name in part if name in self.behind], self._nodes.keys() & part)
            for part in linked(links)
        ]

    def cut_out(
        self, activities: Collection[str], inner: set[str], targets: dict[str, Target]
    ) -> Group:
        """The problem of these activities. `inner` has the nodes behind them, and stays as it is.

        On the way from there to the targets, a noisy OR takes its other parents to pass.
        """
        problem, reached = self.problem, reach(inner, self.children)
        nodes, waiting = dict[str, Any](), [*inner, *targets]
        while waiting:
            if (name := waiting.pop()) in nodes:
                continue
            node = self._nodes[name]
            if node.noisy_or and name in reached and name not in inner:
                weights = {p: w for p, w in sorted(node.noisy_or.weights.items()) if p in reached}
                gate = NoisyGate(leak=node.noisy_or.leak, weights=weights)
                node = node.model_copy(update={"parents": [*weights], "noisy_or": gate})
            nodes[name] = node
            waiting += node.parents

        fixes = sorted(problem.corrections.keys() & activities)
        forms = {
            name: ([name in self._erases[fix] for fix in fixes], nodes[name].reruns)
            for name in sorted(problem.verifications.keys() & activities)
        }
        tests = {
            name: nodes[name].model_copy(
                update={"setup": None, "after": [n for n in nodes[name].after if n in forms]}
            )
            for name in sorted(forms, key=forms.__getitem__)
        }
        events = [e for e in problem.start.history if problem.parse_event(e)[0] in activities]
        own = problem.model_copy(
            update={
                "parameters": {name: nodes[name] for name in sorted(nodes.keys() - tests.keys())},
                "setups": {},
                "verifications": tests,
                "corrections": {name: problem.corrections[name] for name in fixes},
                "targets": targets,
                "limits": Limits(),
                "start": Start(events=events),
            }
        )
        attempts = [fix.attempts for fix in own.corrections.values()]
        is_plain = not events and not any(test.after for test in tests.values())
        shape = repr((attempts, sorted(forms.values())) if is_plain else sorted(activities))
        return Group(own, self.count_states(activities), shape)
