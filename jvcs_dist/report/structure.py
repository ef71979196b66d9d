"""A problem's structure as an outline: what each target consists of, and what acts on each part."""

import math
import sys
from collections.abc import Iterator, Mapping

from jvcs_dist.problem.schema import Parameter, Problem, times
from jvcs_dist.report.words import listed
from jvcs_dist.support.printing import printable

_MOST_LINES = 300
_DEEPEST = 16  # levels of indentation


def chance_of_failing(confidence: float) -> str:
    """To six digits, or as many as are left after subtracting a confidence near 1."""
    digits = int(math.log10(max(1 - confidence, 1e-300) / sys.float_info.epsilon)) + 1
    return f"{1 - confidence:.{min(digits, 6)}g}" if digits > 1 else "less than 1e-14"


def outline(problem: Problem, confidence: Mapping[str, float]) -> list[str]:
    """The parts stand below what they belong to. Each is described once.

    A risk is the chance of having failed, at the start.
    """
    lines = list(_parts(problem, confidence))
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"... and {len(lines) - _MOST_LINES:,} more lines"]
    for name, setup in problem.setups.items():
        users = [test for test, own in problem.verifications.items() if own.setup == name]
        lines.append(
            f"The set-up {name} costs {setup.cost:,.10g}, and serves {listed(users) or 'no test'}."
        )
    for name, limit in problem.limits.given.items():
        lines.append(f"The {name} may not pass {limit:,.10g}.")
    return [printable(line) for line in lines]


def _parts(problem: Problem, confidence: Mapping[str, float]) -> Iterator[str]:
    nodes, acting = problem.parameters, _activities(problem)
    parts = {part for node in nodes.values() for part in node.parents}
    tops = [name for name in dict.fromkeys([*problem.targets, *nodes]) if name not in parts]
    waiting, shown = [(name, 0, "") for name in reversed(tops)], set()
    while waiting:
        name, depth, effect = waiting.pop()
        indent, node = "  " * min(depth, _DEEPEST), nodes[name]
        if name in shown:
            yield f"{indent}{name}{effect}: see above"
            continue
        shown.add(name)
        facts = _law(node)
        if name in confidence:
            facts.append(f"risk {chance_of_failing(confidence[name])}")
        if target := problem.targets.get(name):
            facts.append(f"earns {target.revenue:,.10g}")
            if target.loss:
                facts.append(f"loses {target.loss:,.10g} if faulty")
        yield f"{indent}{name}{effect}: {'; '.join([', '.join(facts), *acting[name]]).lstrip('; ')}"
        weights = node.noisy_or.weights if node.noisy_or else {}
        for part in reversed(node.parents):
            weight = weights.get(part, 1)
            waiting.append((part, depth + 1, "" if weight == 1 else f" (effect {weight:g})"))


def _law(node: Parameter) -> list[str]:
    count = len(node.parents)
    if not count:
        return []
    if gate := node.noisy_or or node.at_least:
        needs = node.at_least.count if node.at_least else "all"
        facts = [f"needs {needs} of {count}" if count > 1 else "needs its one part"]
        return [*facts, f"own defect {gate.leak:g}"] if gate.leak else facts
    if node.noisy_and:
        is_plain = not node.noisy_and.leak and set(node.noisy_and.weights.values()) == {1}
        return [f"needs 1 of {count}" if is_plain else f"depends on {count} by a noisy AND"]
    return [f"depends on {count} by a table"]


def _activities(problem: Problem) -> dict[str, list[str]]:
    """For each parameter, a phrase on its tests and one on its corrections, where it has any."""
    tests: dict[str, list[str]] = {name: [] for name in problem.nodes}
    fixes: dict[str, list[str]] = {name: [] for name in problem.nodes}
    for name, test in problem.verifications.items():
        for parent in test.parents:
            tests[parent].append(f"{name} (required)" if test.required else name)
    for name, fix in problem.corrections.items():
        for part in fix.parameters:
            fixes[part].append(
                f"{name} (up to {times(fix.attempts)})" if fix.attempts > 1 else name
            )
    return {
        name: [
            f"{verb} by {listed(names)}"
            for verb, names in (("tested", tests[name]), ("corrected", fixes[name]))
            if names
        ]
        for name in problem.parameters
    }
