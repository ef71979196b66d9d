"""Exported networks are read back by pgmpy, by pyAgrum and by our own importer."""

from itertools import product
from xml.etree import ElementTree

import numpy as np
import pyagrum
import pytest
from pgmpy import readwrite
from pgmpy.inference import VariableElimination
from scipy.stats import binom

from jvcs_dist import InputError, Problem, load_scenario, problem_from_pgmpy, save_problem
from jvcs_dist.problem.importers.formats import read_network
from jvcs_dist.process.export import problem_to_pgmpy
from tests.problems import random_problem
from tests.reference import Reference

READERS = {"xdsl": "XDSLReader", "bif": "BIFReader", "bifxml": "XMLBIFReader", "net": "NETReader"}
TARGET = {"revenue": 1, "threshold": 0.9}
LEVELS = [[0.5, 0.3, 0.2], [0.1, 0.2, 0.7]]
READINGS = [[0.1 * row, 1 - 0.1 * row] for row in range(1, 7)]
AWKWARD = Problem(
    parameters={
        "Pump A/2": {"p_pass": 1 - 1e-11},
        "Pump_A_2": {"p_pass": 0.8},
        "Öl <&> level": {
            "parents": ["Pump_A_2"],
            "states": ["< 5, or so", "table", "5+"],
            "pass_states": ["table"],
            "table": LEVELS,
        },
        "泵": {"p_pass": 0.3},
        "node": {"p_pass": 1},
        "variable_probability_table": {"p_pass": 0.6},
    },
    verifications={
        '2nd "look"': {"parents": ["Öl <&> level", "泵"], "table": READINGS, "cost": 1},
    },
    targets={"Pump A/2": TARGET},
)
WRITTEN = {  # each node's parents, and its rows
    "Pump_A_2_2": ([], [[1 - 1e-11, 1e-11]]),
    "Pump_A_2": ([], [[0.8, 0.2]]),
    "Ol_level": (["Pump_A_2"], LEVELS),
    "x_": ([], [[0.3, 0.7]]),
    "node_": ([], [[1, 0]]),
    "variable_probability_table": ([], [[0.6, 0.4]]),
    "x2nd_look_": (["Ol_level", "x_"], READINGS),
}


def by_us(path):
    return {name: (node.parents, node.table) for name, node in read_network(path).items()}


def by_pgmpy(path):
    network = getattr(readwrite, READERS[path.suffix[1:]])(str(path)).get_model()
    return {cpd.variable: (cpd.variables[1:], cpd.get_values().T) for cpd in network.cpds}


def by_pyagrum(path):
    network, found = pyagrum.loadBN(str(path)), {}
    assert network.names() == WRITTEN.keys()
    for name, (parents, _) in WRITTEN.items():
        assert network.parents(name) == set(map(network.idFromName, parents))
        rows = product(*(range(network.variable(parent).domainSize()) for parent in parents))
        given = (dict(zip(parents, row, strict=True)) for row in rows)
        found[name] = parents, [network.cpt(name)[states].tolist() for states in given]
    return found


@pytest.mark.parametrize(
    ("suffix", "read"),
    [*product(READERS, [by_us, by_pgmpy]), *product(["bif", "bifxml", "net"], [by_pyagrum])],
)
def test_a_file_has_the_problems_tables_whatever_its_names(jvcs, tmp_path, suffix, read):
    save_problem(AWKWARD, tmp_path / "awkward.yaml")
    said = jvcs("export", "awkward.yaml", "-o", f"out.{suffix}")
    assert "'Pump A/2' is written as Pump_A_2_2" in said.out + said.err
    found = read(tmp_path / f"out.{suffix}")
    assert found.keys() == WRITTEN.keys()
    for name, (parents, rows) in WRITTEN.items():
        assert found[name][0] == parents
        np.testing.assert_allclose(found[name][1], rows, rtol=1e-5)


def test_a_uai_file_keeps_to_its_format(jvcs, tmp_path):
    save_problem(AWKWARD, tmp_path / "awkward.yaml")
    said = jvcs("export", "awkward.yaml", "-o", "out.uai")
    assert 'Pump_A_2, Pump A/2, node, variable_probability_table, 2nd "look", 泵, Öl' in " ".join(
        (said.out + said.err).split()
    )
    parents, rows = by_us(tmp_path / "out.uai")["var_4"]
    assert parents == ["var_5", "var_6"]
    np.testing.assert_allclose(rows, np.array(READINGS)[[0, 2, 4, 1, 3, 5]])


def test_genie_gets_parents_first_and_each_node_in_a_place_of_its_own(jvcs, tmp_path):
    assert "pyAgrum 3.3 misreads" in jvcs("export", "scenario2").err
    root, seen = ElementTree.parse(tmp_path / "scenario2.xdsl"), set()
    for node in root.iterfind("nodes/cpt"):
        assert set(node.findtext("parents", "").split()) <= seen
        seen.add(node.get("id"))
    assert min(int(root.getroot().get(key)) for key in ("numsamples", "discsamples")) > 0
    assert seen == load_scenario(2).nodes.keys()
    assert len({place.text for place in root.iter("position")}) == len(seen)


def test_hugins_keywords_are_no_names_of_nodes_but_may_be_states(jvcs, tmp_path):
    node = {"states": ["normal", "odd"], "pass_states": ["normal"], "table": [[0.9, 0.1]]}
    words = "class", "continuous", "decision", "function", "instance", "utility"
    problem = Problem(parameters=dict.fromkeys(words, node), targets={"class": TARGET})
    save_problem(problem, tmp_path / "words.yaml")
    jvcs("export", "words.yaml", "-o", "out.net")
    found = {name: node.states for name, node in read_network(tmp_path / "out.net").items()}
    assert found == {f"{word}_": ["normal", "odd"] for word in words}


@pytest.mark.parametrize("seed", range(8))
def test_the_network_is_the_references(seed):
    problem = random_problem(seed, 6, 4, 3, width=5)
    ours, theirs = problem_to_pgmpy(problem), Reference(problem).network(frozenset())
    assert ours.check_model()
    assert set(ours.edges) == set(theirs.edges)
    for cpd in theirs.cpds:
        assert ours.get_cpds(cpd.variable).variables == cpd.variables
        np.testing.assert_allclose(ours.get_cpds(cpd.variable).values, cpd.values, atol=1e-14)


def test_a_wide_gate_is_a_chain_with_the_same_chances():
    weights = {f"part{number}": 0.2 + number / 100 for number in range(70)}
    gate = {"parents": [*weights], "noisy_or": {"leak": 0.05, "weights": weights}}
    parts = {name: {"p_pass": 0.99} for name in (*weights, "whole_link1")}  # the last is unused
    network = problem_to_pgmpy(
        Problem(parameters=parts | {"whole": gate}, targets={"whole": TARGET})
    )
    assert network.get_cpds("whole_link1").values == pytest.approx([0.99, 0.01])
    inference = VariableElimination(network)
    found = inference.query(
        ["whole"], {"part0": "fail"}, elimination_order="MinNeighbors", show_progress=False
    )
    others = np.prod([1 - 0.01 * weight for weight in [*weights.values()][1:]])
    assert found.values[0] == pytest.approx(0.95 * 0.8 * others)


@pytest.mark.parametrize("parts", [5, 14])
def test_a_counting_gate_gives_the_binomial_chance(parts):
    nodes = {f"part{number}": {"p_pass": 0.7} for number in range(parts)}
    gate = {"parents": [*nodes], "at_least": {"count": parts - 2}}
    network = problem_to_pgmpy(Problem(parameters=nodes | {"all": gate}, targets={"all": TARGET}))
    assert (len(network) == parts + 1) == (parts <= 10)
    found = VariableElimination(network).query(["all"], show_progress=False)
    assert found.values[0] == pytest.approx(binom.cdf(2, parts, 0.3))


def test_python_keeps_names_and_the_order_of_states():
    back = problem_from_pgmpy(
        problem_to_pgmpy(AWKWARD), verifications={}, targets={"Pump A/2": TARGET}
    )
    assert back.nodes.keys() == AWKWARD.nodes.keys()
    assert back.nodes["Öl <&> level"].states == ["< 5, or so", "table", "5+"]
    np.testing.assert_allclose(back.nodes["Öl <&> level"].table, LEVELS)
    with pytest.raises(InputError, match="expected a Problem"):
        problem_to_pgmpy("lamp.yaml")


def test_nothing_is_written_in_an_unknown_format_or_over_a_file(jvcs, tmp_path):
    assert "use one of .xdsl" in jvcs("export", "scenario1", "-o", "net.docx", status=2).err
    (kept := tmp_path / "scenario1.xdsl").write_text("mine")
    assert "--overwrite" in jvcs("export", "scenario1", status=2).err
    assert [*tmp_path.iterdir()] == [kept]
    assert kept.read_text() == "mine"
