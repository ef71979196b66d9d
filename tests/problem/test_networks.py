import gzip
import itertools
import re
from contextlib import suppress
from functools import reduce
from graphlib import TopologicalSorter
from math import prod

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy import readwrite
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork

import jvcs_dist as jvcs
from jvcs_dist.problem.importers.assemble import assemble
from jvcs_dist.problem.importers.formats import read_network
from tests.problem.networks import INPUTS, marginals

# One network by each format's own specification. Pass is the second state of b and of t.
ROWS = {"PP": 0.9, "PF": 0.6, "FP": 0.3, "FF": 0.1}
NUMBERS = "0.4 0.6 0.1 0.9 0.9 0.1 0.7 0.3"
FILES = {
    "bif": """network "a variable net" { property "probability (x) }"; }
        variable a { type discrete [2] { ok, faulty }; property position = (1, 2); }
        variable b { type discrete[2] {"not ok" "ok"}; }   /* variable c { */
        variable t { type discrete [2] { fail, pass }; }
        probability (a) { default 0.8 0.2; }
        probability (b) { table 0.3, 0.7; }
        probability (t | a, b) { (faulty, ok) 0.7, 0.3; (ok, ok) 0.1, 0.9; // in any order
            (ok, "not ok") 0.4, 0.6; (faulty, "not ok") 0.9, 0.1; }""",
    "net": """net { node_size = (80 40); }
        node a { label = "node x { 100%"; states = ("ok" "faulty"); }
        discrete node b { states = ("not ok" "ok"); }
        node t { states = ("fail" "pass"); }
        potential (a |) { data = (0.8 0.2); }
        potential (b) { data = (0.3 0.7); }
        potential (t | a b) { data = (((0.4 0.6) % a=ok b=1
            (0.1 0.9)) ((0.9 0.1) (0.7 0.3))); }""",
    "xdsl": f"""<?xml version="1.0" encoding="ISO-8859-1"?><smile version="1.0" id="n"><nodes>
        <cpt id="a"><state id="ok"/><state id="faulty"/><probabilities>0.8 0.2</probabilities></cpt>
        <cpt id="b"><state id="not_ok"/><state id="ok"/><probabilities> 0.3
            0.7 </probabilities></cpt>
        <cpt id="t"><state id="fail"/><state id="pass"/><parents>a b</parents>
            <probabilities>{NUMBERS}</probabilities></cpt></nodes></smile>""",
    "xml": f"""<BIF VERSION="0.3"><NETWORK>
        <VARIABLE TYPE="nature"><NAME>a</NAME><OUTCOME>ok</OUTCOME><OUTCOME>faulty</OUTCOME>
            <PROPERTY>no equals sign</PROPERTY></VARIABLE>
        <VARIABLE><NAME> b </NAME><OUTCOME>not ok</OUTCOME><OUTCOME>ok</OUTCOME></VARIABLE>
        <VARIABLE><NAME>t</NAME><OUTCOME>fail</OUTCOME><OUTCOME>pass</OUTCOME></VARIABLE>
        <DEFINITION><FOR>a</FOR><TABLE>0.8 0.2</TABLE></DEFINITION>
        <DEFINITION><FOR>b</FOR><TABLE>0.3 0.7</TABLE></DEFINITION>
        <DEFINITION><FOR>t</FOR><GIVEN>a</GIVEN><GIVEN>b</GIVEN><TABLE>{NUMBERS}</TABLE></DEFINITION>
        </NETWORK></BIF>""",
}
ROLES = {"verifications": {"t": {"cost": 1}}, "targets": {"a": {"revenue": 9, "threshold": 0.9}}}


def problem_of(path):
    return jvcs.Problem(**assemble(read_network(path), {}, ROLES | {"corrections": {}}, print))


def assert_is_the_network(problem):
    assert (problem.parameters["a"].p_pass, problem.parameters["b"].p_pass) == (0.8, 0.7)
    assert problem.verifications["t"].parents == ["a", "b"]
    assert problem.verifications["t"].p_pass == ROWS


def pgmpy_network():
    states = {"a": ["ok", "faulty"], "b": ["faulty", "ok"], "t": ["fail", "pass"]}
    network = DiscreteBayesianNetwork([("a", "t"), ("b", "t")])
    table = [[0.4, 0.1, 0.9, 0.7], [0.6, 0.9, 0.1, 0.3]]
    network.add_cpds(
        TabularCPD("a", 2, [[0.8], [0.2]], state_names={"a": states["a"]}),
        TabularCPD("b", 2, [[0.3], [0.7]], state_names={"b": states["b"]}),
        TabularCPD("t", 2, table, ["a", "b"], [2, 2], state_names=states),
    )
    return network


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_each_format_is_read_in_its_own_row_order(tmp_path, kind, encoding):
    (path := tmp_path / "network").write_bytes(FILES[kind].replace("\n", " \r\n").encode(encoding))
    assert_is_the_network(problem_of(path))


@pytest.mark.parametrize("writer", ["BIFWriter", "NETWriter", "XDSLWriter", "XMLBIFWriter"])
def test_what_pgmpy_writes_is_read(tmp_path, writer):
    getattr(readwrite, writer)(pgmpy_network()).write(str(tmp_path / "network"))
    assert_is_the_network(problem_of(tmp_path / "network"))


def test_xdsl_from_pyagrum_has_its_first_parent_fastest(tmp_path):
    text = FILES["xdsl"].replace(NUMBERS, "0.4 0.6 0.9 0.1 0.1 0.9 0.7 0.3")
    signed = '<extensions><genie app="aGrUM 3.3.1"/></extensions></smile>'
    (path := tmp_path / "network").write_text(text.replace("</smile>", signed))
    test = problem_of(path).verifications["t"]
    assert test.parents == ["b", "a"]
    assert {row[::-1]: chance for row, chance in test.p_pass.items()} == ROWS


def test_xdsl_from_a_later_pyagrum_is_read_in_genies_order_with_a_warning(tmp_path):
    signed, said = '<extensions><genie app="aGrUM 3.10.0"/></extensions></smile>', []
    (path := tmp_path / "network").write_text(FILES["xdsl"].replace("</smile>", signed))
    assert_is_the_network(problem_of(path))
    read_network(path, warn=said.append)
    assert "GeNIe's order" in said[0]


def test_a_pgmpy_network_in_memory():
    assert_is_the_network(jvcs.problem_from_pgmpy(pgmpy_network(), **ROLES))
    flipped = jvcs.problem_from_pgmpy(pgmpy_network(), **ROLES, pass_states={"a": "faulty"})
    assert flipped.verifications["t"].p_pass["FP"] == ROWS["PP"]


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("bif", "{ ok, faulty }", "{ ok, worn, faulty }", "'a' should have 2 states"),
        ("bif", "(ok, ok) 0.1, 0.9;", "", "'t' has 3 of its 4 rows"),
        ("bif", "(ok, ok)", "(ok, so-so)", r"row \(ok, so-so\) of 't'"),
        ("bif", "0.3, 0.7;", "0.3, 0.3;", "'b'.*add up to 1"),
        ("bif", "probability (b) { table 0.3, 0.7; }", "", "'b' has no table"),
        ("bif", "0.9, 0.1; }", "0.9, 0.1;", "cut short"),
        ("net", "discrete node b", "continuous node b", "continuous node 'b'"),
        ("net", "node a {", "utility a {", "'t' depends on 'a', which is neither"),
        ("net", "data = (0.3 0.7)", "model_data = (1)", "'b' has no data"),
        ("net", "potential (b)", "instance i : pump () {} potential (b)", "instance node 'i'"),
        ("net", "(a |) { data = (0.8 0.2)", "(a | t) { data = (1 1 1 1)", "cycle"),
        ("net", "(0.8 0.2)", "(0 0)", "'a' is 0, 0"),
        ("xdsl", "</nodes>", '<noisyadder id="m"/></nodes>', "noisyadder node 'm'"),
        ("xdsl", "</nodes>", '<equation id="m"/></nodes>', "continuous node 'm'"),
        ("xdsl", 'id="b"', 'id="b" dynamic="plate"', "dynamic node 'b'"),
        ("xdsl", "<parents>a b", "<parents>a c", "'t' names 'c'"),
        ("xdsl", "<smile", '<!DOCTYPE s [<!ENTITY x "y">]><smile', "entity"),
        ("xml", 'TYPE="nature"', 'TYPE="utility"', "'t' depends on 'a'"),
        ("xml", "<NETWORK>", "<NETWORK>" + "<x>" * 99 + "</x>" * 99, "limit of 32 levels"),
        ("xml", "</BIF>", "", "not valid XML"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, kind, old, new, message):
    (path := tmp_path / "network").write_text(FILES[kind].replace(old, new, 1))
    with pytest.raises(jvcs.InputError, match=f"network: .*{message}"):
        read_network(path)


@pytest.mark.parametrize("states", ["yes, no", "true, false", "s0, s1"])
def test_the_pass_state_is_never_guessed(tmp_path, states):
    (path := tmp_path / "network").write_text(FILES["bif"].replace("fail, pass", states))
    with pytest.raises(jvcs.InputError, match=r"pass_state.*: t \("):
        problem_of(path)


def read(tmp_path, text, warnings=None):
    (path := tmp_path / "network").write_bytes(text.encode() if isinstance(text, str) else text)
    return read_network(path, warn=[].append if warnings is None else warnings.append)


@pytest.mark.parametrize(
    ("name", "flow", "gauge"),
    [
        ("three_states.bif", 0.81686, 0.794331),
        ("noisy_max.xdsl", 0.809088, 0.7877248),
        ("deterministic.xdsl", 0.72, 0.712),
        *(
            (name, 0.8158, 0.79343)
            for name in (
                *("base.net", "decision.xdsl", "packed.bif.gz", "counts.net", "flat_class.net"),
                *("old_xmlbif.xml", "rig.dne", "rig.dsc", "rig.uai", "interval_states.bif"),
                *("labels.net", "diagnostic.xdsl"),
            )
        ),
    ],
)
def test_the_rig_as_each_tool_saves_it(name, flow, gauge):
    found = marginals(read_network(INPUTS / name)).values()
    sound = [chances.get("ok", next(iter(chances.values()))) for chances in found]
    assert sound == pytest.approx([0.9, 0.8, flow, gauge], abs=1e-12)


def test_decisions_and_utilities_that_nothing_depends_on_are_left_out_with_a_warning():
    warnings = []
    assert len(read_network(INPUTS / "decision.xdsl", warn=warnings.append)) == 4
    assert len(warnings) == 1
    assert warnings[0].endswith("'ship', 'gain'")


@pytest.mark.parametrize(
    "states",
    [
        ["(0,5]", "(5,9]", "(9,Inf)"],
        ["[0, 5)", "[5, 9)", "a(b,c)"],
        ["[0;5[", "[5;9[", "[9;10]"],
        ["]0,5]", "]5,9]", "1,000+"],
        ["<5", "5-12", ">=12"],
        ["very low", "very", "low"],
        ["2", "1", "0"],
    ],
)
def test_state_names_with_brackets_and_commas(tmp_path, states):
    listed = f"{{ type discrete [3] {{ {', '.join(states)} }}; }}"
    rows = itertools.product(enumerate(states), repeat=2)
    network = read(
        tmp_path,
        f"variable a {listed} variable b {listed} variable c {{ type discrete [2] {{ x, y }}; }}"
        "probability (a) { table 1 0 0; } probability (b) { table 1 0 0; } probability (c | a, b) {"
        + "".join(f"({a}, {b}) 0.{3 * i + j}, {1 - (3 * i + j) / 10};" for (i, a), (j, b) in rows)
        + "}",
    )
    assert network["a"].states == states
    assert network["c"].table[:, 0] == pytest.approx(np.arange(9) / 10)


def test_a_default_row_fills_the_others(tmp_path):
    (path := tmp_path / "network").write_text(FILES["bif"].replace("(ok, ok)", "default"))
    assert_is_the_network(problem_of(path))


def test_hugins_empty_tables_are_uniform_and_its_unnamed_states_have_their_values(tmp_path):
    warnings = []
    network = read(
        tmp_path,
        """node a { states = ("" "" ""); subtype = interval; state_values = (0 1 5 infinity); }
        node b { states = ("" ""); subtype = boolean; }
        potential (a) { data = (2 1 1); } potential (b | a) { model_data = ( ); }""",
        warnings,
    )
    assert marginals(network) == {
        "a": {"0 to 1": 0.5, "1 to 5": 0.25, "5 to infinity": 0.25},
        "b": {"false": 0.5, "true": 0.5},
    }
    assert ["'b' are empty" in warnings[0], "'a' do not add up" in warnings[1]] == [True, True]


def test_neticas_levels_function_tables_and_inheritance(tmp_path):
    network = read(
        tmp_path,
        """bnet n { define node part { kind = NATURE; discrete = TRUE; states = (ok, bad); };
        node age { discrete = FALSE; levels = (0, 2, 5, INFINITY); probs = (0.5, 0.3, 0.2);
            title = "Age in\\n\\
                years"; visual V { font = font { size = 1; }; }; };
        node cell (part) { parents = (age); functable = (ok, #0, bad); };
        node volts { discrete = FALSE; levels = (0, 6, 12); parents = (cell);
            functable = (12, 0); };
        };""",
    )
    assert network["age"].label == "Age in years"
    assert marginals(network)["volts"] == pytest.approx({"0 to 6": 0.2, "6 to 12": 0.8})


@given(st.integers(0, 10**6))
def test_a_noisy_max_is_the_earliest_of_its_independent_causes(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    sizes, own = random.integers(2, 4, random.integers(1, 4)), int(random.integers(2, 5))
    orders = [random.permutation(size).tolist() for size in sizes]
    causes = [random.dirichlet([1] * own, size) for size in sizes]
    leak = random.dirichlet([1] * own)
    table = read(tmp_path_factory.mktemp("gate"), gate_file(orders, causes, leak))["gate"].table
    for row, states in zip(table, itertools.product(*map(range, sizes)), strict=True):
        acting = [c[order.index(s)] for c, order, s in zip(causes, orders, states, strict=True)]
        expected = np.zeros(own)
        for picks in itertools.product(range(own), repeat=len(sizes) + 1):
            expected[min(picks)] += prod(c[p] for c, p in zip([*acting, leak], picks, strict=True))
        assert row == pytest.approx(expected, abs=1e-12)


def gate_file(orders, causes, leak):
    def states(count):
        return "".join(f'<state id="s{state}"/>' for state in range(count))

    def spaced(*lists):
        return " ".join(str(value) for own in lists for value in np.ravel(own))

    parents = "".join(
        f'<cpt id="p{at}">{states(len(order))}<probabilities>'
        f"{spaced([1 / len(order)] * len(order))}</probabilities></cpt>"
        for at, order in enumerate(orders)
    )
    return (
        f'<smile><nodes>{parents}<noisymax id="gate">{states(len(leak))}<parents>'
        f"{spaced([f'p{at}' for at in range(len(orders))])}</parents><strengths>{spaced(*orders)}"
        f"</strengths><parameters>{spaced(*causes, leak)}</parameters></noisymax></nodes></smile>"
    )


def test_a_noisy_max_of_thirty_parents_is_exact_through_its_links(tmp_path):
    weights = np.linspace(0.01, 0.1, 30)
    causes = [[[weight, 1 - weight], [0, 1]] for weight in weights]
    network = read(tmp_path, gate_file([[1, 0]] * 30, causes, [0.02, 0.98]))
    chances = {}
    for name in TopologicalSorter({n: node.parents for n, node in network.items()}).static_order():
        given = reduce(np.kron, [chances[parent] for parent in network[name].parents], [1.0])
        chances[name] = given @ network[name].table  # it is a tree, so parents are independent
    assert chances["gate"][1] == pytest.approx(0.98 * prod(1 - weights / 2), abs=1e-12)


def test_gzip_is_limited_once_unpacked(tmp_path):
    with pytest.raises(jvcs.InputError, match="unpacks past the limit of 4 MB"):
        read(tmp_path, gzip.compress(b" " * 2**23, 1))
    with pytest.raises(jvcs.InputError, match="cut short"):
        read(tmp_path, gzip.compress(FILES["bif"].encode())[:-20])


def test_a_code_page_matters_only_in_what_is_kept(tmp_path):
    assert len(read(tmp_path, ("% Müller\n" + FILES["net"]).encode("cp1252"))) == 3
    with pytest.raises(jvcs.InputError, match="--encoding"):
        read(tmp_path, FILES["net"].replace("faulty", "gestört").encode("cp1252"))


@given(st.data())
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path_factory, data):
    sample = data.draw(
        st.sampled_from(
            [
                "rig.dne",
                "rig.dsc",
                "rig.uai",
                "noisy_max.xdsl",
                "flat_class.net",
                "old_xmlbif.xml",
                "interval_states.bif",
                "deterministic.xdsl",
            ]
        )
    )
    pieces = re.findall(r"\w+|\W", (INPUTS / sample).read_text())
    at = data.draw(st.integers(0, len(pieces) - 1))
    pieces[at] = data.draw(st.sampled_from(["", "0", "-1", "1e999", "seal", *'"(){};,|']))
    with suppress(jvcs.InputError):
        for node in read(tmp_path_factory.mktemp("damaged"), "".join(pieces)).values():
            assert node.table.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("comment", ["# by hand", "c by hand", "// by hand", "% by hand"])
def test_comment_lines_do_not_change_how_uai_is_read(tmp_path, comment):
    plain = (INPUTS / "rig.uai").read_text()
    signed = plain.replace("0.3 0.7 0.6 0.4", "0.6 0.4 0.3 0.7")
    for scope, name in (("1 0", "seal"), ("1 1", "rotor"), ("3 0 1 2", "flow"), ("2 2 3", "gauge")):
        signed = signed.replace(f"\n{scope}\n", f"\n{scope}   # {name}\n")
    for text in (plain, signed):
        network = read(tmp_path, f"{comment}\n" + text.replace("\n\n", f"\n{comment}\n"))
        assert list(marginals(network).values())[2]["0"] == pytest.approx(0.8158)


@pytest.mark.parametrize(
    "content",
    [b"%PDF-1.7\n%\xe2\xe3", b"\x89PNG\r\n", bytes(range(256)), b"\0\xd8\0\0" * 99 + b"\1"],
    ids=lambda _: "",
)
def test_a_binary_file_gets_no_advice_on_code_pages(tmp_path, content):
    with pytest.raises(jvcs.InputError, match="not a text file"):
        read(tmp_path, content)


def test_a_pgmpy_network_takes_the_keys_of_a_campaign():
    problem = jvcs.problem_from_pgmpy(
        pgmpy_network(),
        verifications={"t": {"cost": 1, "setup": "rig", "duration": 2}},
        corrections={"fix": {"parameter": ["a", "b"], "cost": 1, "success": 0.9, "attempts": 2}},
        targets={"a": {"revenue": 9, "loss": 3}},
        setups={"rig": {"cost": 4}},
        limits={"duration": 5},
    )
    assert (problem.setups["rig"].cost, problem.limits.duration) == (4, 5)
    assert problem.corrections["fix"].parameters == ["a", "b"]
