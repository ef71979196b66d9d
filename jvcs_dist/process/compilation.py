"""Compiles a problem's network for its model of faults."""

from collections.abc import Hashable, Mapping

import numpy as np

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.beliefs import Faults
from jvcs_dist.process.encoding import Model
from jvcs_dist.process.forgotten import ForgottenFaults
from jvcs_dist.process.inference.compiler import compile_network
from jvcs_dist.process.lasting.builder import build_system, plan_elimination
from jvcs_dist.process.lasting.faults import MOST_HELD, LastingFaults
from jvcs_dist.process.lasting.system import System
from jvcs_dist.process.repairs import build_fixes, success_of
from jvcs_dist.process.tables import build_tables, nodes_in_use, nodes_that_matter, switches


def compile_faults(problem: Problem, model: Model) -> tuple[Faults, np.ndarray]:
    """With whether each node has a confidence. Repairs have no effect until they are weighed."""
    kept = nodes_that_matter(problem)
    has_confidence = np.array([n in kept and bool(x.passing) for n, x in problem.nodes.items()])
    if problem.rules.faults == "lasting":
        return _lasting(problem, model, has_confidence), has_confidence
    weighted: list[Hashable] = [*problem.nodes, *switches(problem)]
    needed = {*nodes_in_use(problem), *switches(problem)}
    circuit = compile_network(build_tables(problem), weighted, next(iter(problem.targets)), needed)
    has_confidence &= circuit.derivatives.reshape(-1, 2)[: len(problem.nodes)].any(axis=1)
    return ForgottenFaults(circuit, build_fixes(problem, model, None)), has_confidence


def _lasting(problem: Problem, model: Model, has_confidence: np.ndarray) -> LastingFaults:
    system, labels = build_system(problem, model)
    corrected = {name for fix in problem.corrections.values() for name in fix.parameters}
    names = list(problem.parameters)
    others = [
        n for n, name in enumerate(names) if has_confidence[n] and name not in problem.targets
    ]
    others.sort(key=lambda node: names[node] not in corrected)
    watched = others[: max(0, MOST_HELD - len(problem.targets))]
    held = np.array([*model.targets, *watched], np.int64)
    return LastingFaults(system, plan_elimination(system, labels), held, len(watched))


def weigh_repairs(
    problem: Problem, model: Model, faults: Faults, untested: Mapping[str, float]
) -> None:
    """A repair's ratio and its success give each other, from what is believed at first."""
    if isinstance(faults, LastingFaults):
        with_successes(problem, faults.system, untested)
    elif isinstance(faults, ForgottenFaults):
        faults.fixes = build_fixes(problem, model, untested)


def with_successes(problem: Problem, system: System, untested: Mapping[str, float]) -> System:
    fixes, names = list(problem.corrections.values()), list(problem.parameters)
    for node in system.nodes:
        for entry in system.fixes[node["fixes_from"] : node["fixes_to"]]:
            if (fix := fixes[entry["correction"]]).kind == "repair":
                entry["success"] = success_of(fix, untested[names[node["shown_as"]]])
    return system
