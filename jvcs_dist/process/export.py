"""A problem's Bayesian network as pgmpy holds one."""

from collections.abc import Hashable
from graphlib import TopologicalSorter
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.tables import NodeTable, build_tables
from jvcs_dist.support.errors import InputError

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

_MOST_ROWS = 2**10  # of a gate that is written as one table; a wider one stays a chain of links


def problem_to_pgmpy(problem: Problem) -> "DiscreteBayesianNetwork":
    """The network of a problem's parameters and verifications, before any result or correction.

    Nodes and states keep their names. A gate with over ten parents gets a chain of further nodes,
    named NODE_link1 and so on, which change no probability of the others.
    """
    from pgmpy.factors.discrete import TabularCPD  # slow to import
    from pgmpy.models import DiscreteBayesianNetwork

    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, as from load_problem; found {type(problem).__name__}"
        )
    nodes, tables = problem.nodes, _tables(problem)
    names = _names(problem, tables)
    states = {
        label: nodes[label].state_names
        if label in nodes
        else [f"s{state}" for state in range(table.chances.shape[-1])]
        for label, table in tables.items()
    }
    network = DiscreteBayesianNetwork()
    # GeNIe needs each node to come after its parents.
    for label in TopologicalSorter({key: t.parents for key, t in tables.items()}).static_order():
        parents, chances = tables[label].parents, tables[label].chances
        for axis, member in enumerate([*parents, label]):
            if member in nodes:  # the tables have its passing states first
                fails = [state not in nodes[member].passing for state in states[member]]
                chances = chances.take(np.argsort(np.argsort(fails, kind="stable")), axis)
        network.add_node(names[label])
        network.add_edges_from((names[parent], names[label]) for parent in parents)
        network.add_cpds(
            TabularCPD(
                names[label],
                chances.shape[-1],
                chances.reshape(-1, chances.shape[-1]).T,
                [names[parent] for parent in parents],
                chances.shape[:-1],
                {names[member]: list(states[member]) for member in (label, *parents)},
            )
        )
    return network


def _tables(problem: Problem) -> dict[Hashable, NodeTable]:
    nodes = problem.nodes
    # Only nodes that bear on a target are sure of a table, so here every node is one.
    tables = build_tables(
        problem.model_copy(update={"corrections": {}, "targets": dict.fromkeys(nodes)})
    )
    for name, node in nodes.items():
        if prod(len(nodes[parent].state_names) for parent in node.parents) <= _MOST_ROWS:
            table = tables[name]
            while links := [parent for parent in table.parents if parent not in nodes]:
                table = _summed_out(table, links[0], tables.pop(links[0]))
            axes = [*map(table.parents.index, node.parents), -1]
            tables[name] = NodeTable([*node.parents], table.chances.transpose(axes))
    return tables


def _summed_out(table: NodeTable, link: Hashable, of_link: NodeTable) -> NodeTable:
    """A table that has the parents of one of its links in that link's place."""
    chances = np.tensordot(of_link.chances, table.chances, (-1, table.parents.index(link)))
    return NodeTable([*of_link.parents, *(p for p in table.parents if p != link)], chances)


def _names(problem: Problem, tables: dict[Hashable, NodeTable]) -> dict[Hashable, str]:
    names: dict[Hashable, str] = {name: name for name in problem.nodes}
    taken = set(problem.nodes)
    for label in tables:
        if label not in names:  # a link, which prints as the name of its gate
            number = 1
            while (name := f"{label}_link{number}") in taken:
                number += 1
            names[label] = name
            taken.add(name)
    return names
