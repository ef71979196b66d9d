"""Networks that other tools wrote, against what those tools read."""

import gzip
import re

import pyagrum as gum
import pytest
from pgmpy import readwrite

import jvcs_dist as jvcs
from jvcs_dist.problem.importers.formats import read_network
from jvcs_dist.problem.importers.template import write_template
from tests.problem.networks import INPUTS, assert_same_tables, marginals, shipped
from tests.problems import outside


@pytest.mark.parametrize("name", ["alarm", "child"])
def test_many_states_agree_with_pgmpys_reader(name):
    model = readwrite.BIFReader(
        string=gzip.decompress(shipped(name).read_bytes()).decode()
    ).get_model()

    def theirs(node, given):
        table = model.get_cpds(node)
        return table.values[(slice(None), *(given[parent] for parent in table.variables[1:]))]

    assert_same_tables(read_network(shipped(name)), theirs, 1e-6)


@pytest.mark.parametrize("suffix", ["bif", "net", "xdsl", "bifxml", "uai"])
def test_row_order_agrees_with_pyagrum(tmp_path, suffix):
    (plain := tmp_path / "plain.bif").write_bytes(gzip.decompress(shipped("alarm").read_bytes()))
    gum.saveBN(theirs := gum.loadBN(str(plain)), str(path := tmp_path / f"network.{suffix}"))
    assert_same_tables(read_network(path), lambda node, given: theirs.cpt(node)[given], 1e-5)


def test_the_forty_real_files(tmp_path):
    refused = {}
    for path in (paths := sorted(outside("reference/networks").glob("*__*"))):
        try:
            assert write_template(read_network(path), tmp_path / "sheet.csv") > 0
        except jvcs.InputError as error:
            refused[path.name.partition("__")[2]] = str(error)
    causes = {
        "waste_incinerator.net": "continuous nodes 'E', 'D'.*divide the range",
        "illegal_diving.xdsl": "dynamic nodes 'prohibited_to_idle_area'.*unroll",
        "alarm-bn.xml": r"'Alarm' \(Earthquake=False, Burglary=False\).*makes 0.991",
        "carpo.bif": "'N5' has 3 of its 4 rows: it is a noisy gate.*full tables",
    }
    assert len(paths) == 40
    assert refused.keys() == causes.keys()
    for name, cause in causes.items():
        assert re.search(cause, refused[name])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("kingkybel__dog-problem.xml", "kingkybel__dog-problem.xml03"),
        ("zacharywhitley__asia.xml", "radum2275__ChestClinic.uai"),
        ("zacharywhitley__asia.xml", "zacharywhitley__ChestClinicNetica.net"),
    ],
)
def test_one_real_network_from_two_tools_has_the_same_marginals(one, other):
    def chances(name):
        found = marginals(read_network(outside("reference/networks") / name))
        return sorted(min(own.values()) for own in found.values())

    assert chances(one) == pytest.approx(chances(other), abs=1e-6)


@pytest.mark.parametrize("name", ["one_dash_comment.bifxml", "pgmpy_rig.uai"])
def test_the_valve_rig_as_pyagrum_and_pgmpy_write_it(name):
    def chances(name):
        return sorted(max(own.values()) for own in marginals(read_network(INPUTS / name)).values())

    assert chances(name) == pytest.approx(chances("valve_rig.bif"))
