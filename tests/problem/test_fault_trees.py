import csv
import itertools
import math
import random
import shutil
import subprocess
from functools import reduce
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jvcs_dist import InputError, Problem, load_problem
from jvcs_dist.problem.importers.assemble import assemble
from jvcs_dist.problem.importers.formats import read_network
from jvcs_dist.process.importance import failures
from tests.problem.networks import INPUTS
from tests.problems import outside

EVENTS = {"a": 0.1, "b": 0.25, "c": 0.6, "d": 0.03}
TIME = "<system-mission-time/>"


def floats(*numbers):
    return "".join(f'<float value="{number}"/>' for number in numbers)


def define(kind, name, body="", attributes=""):
    return f'<define-{kind} name="{name}" {attributes}>{body}</define-{kind}>'


def events(*names):
    return "".join(f'<event name="{name}"/>' for name in names)


def model(formula, more=""):
    top = define("fault-tree", "tree", define("gate", "top", formula))
    return f"<opsa-mef>{top}{more}</opsa-mef>"


DATA = "".join(define("basic-event", name, floats(p)) for name, p in EVENTS.items())
DATA += define("house-event", "on", '<constant value="true"/>') + define("house-event", "off")


def analysed(network, top="top"):
    content = {"targets": {top: {"revenue": 1}}, "corrections": {}}
    return failures(Problem(**assemble(network, {}, content, print)))


def chance(folder, text, **options):
    (path := folder / "tree.xml").write_text(text)
    return analysed(read_network(path, **options))[0]["top"]


CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda inputs: not all(inputs),
    "nor": lambda inputs: not any(inputs),
    "xor": lambda inputs: sum(inputs) % 2 == 1,
    "iff": lambda inputs: reduce(lambda x, y: x == y, inputs),
    'atleast min="2"': lambda inputs: sum(inputs) >= 2,
    'cardinality min="1" max="2"': lambda inputs: 1 <= sum(inputs) <= 2,
}
MEANINGS = CONNECTIVES | {"not": lambda x: not x[0], "imply": lambda x: not x[0] or x[1]}
formulas = st.recursive(
    st.sampled_from([*EVENTS, *EVENTS, "on", "off"]),
    lambda inner: st.one_of(
        st.tuples(st.sampled_from([*CONNECTIVES]), st.lists(inner, min_size=2, max_size=4)),
        st.tuples(st.just("not"), st.lists(inner, min_size=1, max_size=1)),
        st.tuples(st.just("imply"), st.lists(inner, min_size=2, max_size=2)),
    ),
    max_leaves=8,
)


def written(formula):
    if isinstance(formula, str):
        return events(formula)
    return f"<{formula[0]}>{''.join(map(written, formula[1]))}</{formula[0].split()[0]}>"


def holds(formula, world):
    if isinstance(formula, str):
        return world[formula]
    return MEANINGS[formula[0]]([holds(inner, world) for inner in formula[1]])


@pytest.mark.parametrize("kind", CONNECTIVES)
@given(inputs=st.lists(formulas, min_size=2, max_size=4))
def test_nested_formulas_agree_with_enumeration(tmp_path_factory, kind, inputs):
    expected = 0.0
    for flags in itertools.product((True, False), repeat=len(EVENTS)):
        world = dict(zip(EVENTS, flags, strict=True))
        if holds((kind, inputs), world | {"on": True, "off": False}):
            expected += math.prod(p if world[name] else 1 - p for name, p in EVENTS.items())
    found = chance(tmp_path_factory.mktemp("tree"), model(written((kind, inputs)), DATA))
    assert found == pytest.approx(expected, abs=1e-12)


def test_wide_gates_cost_no_table(tmp_path):
    names = [f"e{number}" for number in range(60)]
    data = "".join(define("basic-event", name, floats(0.01)) for name in names)
    found = chance(tmp_path, model(f'<atleast min="2">{events(*names)}</atleast>', data))
    assert found == pytest.approx(1 - 0.99**60 - 0.6 * 0.99**59)


PARAMETERS = define("parameter", "rate", f"<mul>{floats(2, 1e-4)}</mul>", 'unit="hours-1"')
PARAMETERS += define("parameter", "yearly", floats(1.752), 'unit="years-1"')
PARAMETERS += define("parameter", "fits", floats(2e5), 'unit="fit"')
PARAMETERS += define("parameter", "loop", '<parameter name="loop"/>')


def of_one_event(expression):
    return model(events("e"), define("basic-event", "e", expression) + PARAMETERS)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *(
            (f'<exponential><parameter name="{name}"/>{TIME}</exponential>', 1 - math.exp(-0.2))
            for name in ("rate", "yearly", "fits")
        ),
        (f"<GLM>{floats(0.1, 0.001, 0.003)}{TIME}</GLM>", 0.25 - 0.15 * math.exp(-4)),
        (f"<Weibull>{floats(1600, 2, 200)}{TIME}</Weibull>", 1 - math.exp(-0.25)),
        (f"<periodic-test>{floats(0.001, 300, 50)}{TIME}</periodic-test>", 1 - math.exp(-0.05)),
        (f"<lognormal-deviate>{floats(0.01, 3, 0.95)}</lognormal-deviate>", 0.01),
        (f"<beta-deviate>{floats(1, 3)}</beta-deviate>", 0.25),
        (f"<sub>{floats(1, 0.5)}<div>{floats(1, 2, 5)}</div></sub>", 0.4),
        (f"<ite><gt>{TIME}{floats(10)}</gt>{floats(0.3, 0.4)}</ite>", 0.3),
        (f'<switch><case><bool value="false"/>{floats(0.3)}</case>{floats(0.4)}</switch>', 0.4),
        (
            f"<histogram>{floats(1)}<bin>{floats(2, 0.4)}</bin>"
            f"<bin>{floats(5, 0)}</bin></histogram>",
            0.1,
        ),
    ],
)
def test_expressions(tmp_path, expression, expected):
    assert chance(tmp_path, of_one_event(expression), mission_time=1000) == pytest.approx(expected)


def test_private_names_and_paths(tmp_path):
    def train(name, p):
        body = define("gate", "lost", events("pump")) + define("basic-event", "pump", floats(p))
        return define("component", name, body, 'role="private"')

    plant = define("fault-tree", "plant", train("A", 0.1) + train("B", 0.3))
    text = model(f"<and>{events('plant.A.lost', 'plant.B.lost')}</and>", plant)
    assert chance(tmp_path, text) == pytest.approx(0.03)
    with pytest.raises(InputError, match="'lost', which is not defined or is private"):
        chance(tmp_path, model(events("lost"), plant))


def common_causes(name, kind, members, factors):
    """A factor is a pair of its level, which may be None, and its value."""
    members = "".join(f'<basic-event name="{member}"/>' for member in members)
    listed = "".join(f'<factor level="{level}">{floats(p)}</factor>' for level, p in factors)
    body = f"<members>{members}</members><distribution>{floats(0.1)}</distribution>"
    body += f"<factors>{listed}</factors>".replace(' level="None"', "")
    return define("CCF-group", name, body, f'model="{kind}"')


def group(kind, *values, levels=(), members="abc"):
    factors = itertools.zip_longest(levels, values)
    return model(f"<and>{events(*members)}</and>", common_causes("pumps", kind, members, factors))


def test_common_causes(tmp_path):
    assert chance(tmp_path, group("beta-factor", 0.2)) == pytest.approx(0.02 + 0.98 * 0.08**3)
    alone, pair, three = 0.08, 0.1 * 0.2 * 0.7 / 2, 0.1 * 0.2 * 0.3
    by_pairs = (1 - pair) ** 3 * alone**3 + 3 * pair * (1 - pair) ** 2 * alone
    by_pairs += 3 * pair**2 * (1 - pair) + pair**3
    assert chance(tmp_path, group("MGL", 0.2, 0.3)) == pytest.approx(three + (1 - three) * by_pairs)


@pytest.mark.parametrize(
    ("name", "top", "expected", "warning"),
    [
        ("mgl_level_left_out", "NoAir", 0.000839231, ""),
        ("mgl_fewer_levels", "NoAir", 0.00117693, ""),
        ("alpha_factor", "NoAir", 0.000613987, ""),
        ("group_named_as_gate", "NoAir", 0.00332103, ""),
        ("padded_names", "Dry", 0.0298, ""),
        (
            "histogram_weights",
            "Dry",
            0.28072,
            "SCRAM reads the heights as weights and finds 0.0028",
        ),
        ("private_name_of_outer_component", "Dry", 0.3007, "'q' in 'Rig.Skid.Motor' is ambiguous"),
        ("ccf_private_member", "top", 0.300757, ""),
        ("ccf_two_trains", "top", 0.00340176, ""),
        ("units_alias", "top", 0.000875616, "fit are converted"),
    ],
)
def test_trees_with_a_known_answer(name, top, expected, warning):
    said, hours = [], 8760 if name == "units_alias" else None
    network = read_network(INPUTS / f"trees/{name}.xml", warn=said.append, mission_time=hours)
    assert analysed(network, top)[0][top] == pytest.approx(expected, rel=1e-5)
    assert [warning in message for message in said] == [True] * bool(warning)


def test_an_event_tree_and_a_members_own_probability_are_left_out_with_a_warning(tmp_path):
    more = define("event-tree", "leak") + define("basic-event", "a", floats(0.9))
    text, said = group("beta-factor", 1).replace("</opsa-mef>", more + "</opsa-mef>"), []
    assert chance(tmp_path, text, warn=said.append) == pytest.approx(0.1)
    assert "event tree 'leak' is left out" in said[0]
    assert "'a' takes its probability from the common-cause group" in said[1]


def test_a_reference_to_a_basic_event_passes_over_a_nearer_gate(tmp_path):
    inner = define("gate", "a", events("b")) + define("gate", "lost", '<basic-event name="a"/>')
    plant = define("fault-tree", "plant", define("component", "A", inner, 'role="private"'))
    assert chance(tmp_path, model(events("plant.A.lost"), plant + DATA)) == pytest.approx(0.1)


def random_group(draw, name, members):
    kind = draw.choice(["beta-factor", "MGL", "alpha-factor", "phi-factor"])
    first = {"beta-factor": len(members), "MGL": 2}.get(kind, 1)
    levels = [*range(first, draw.randint(max(2, first), len(members)) + 1)]
    values = [draw.random() for _ in levels]
    if kind == "phi-factor":
        values = [value / sum(values) for value in values]
    if draw.random() < 0.5:
        draw.shuffle(levels)
    shown = [
        None if level == before + 1 and draw.random() < 0.5 else level
        for before, level in itertools.pairwise([first - 1, *levels])
    ]
    return common_causes(name, kind, members, zip(shown, values, strict=True))


def random_tree(seed):
    """A tree with two private components, all three of which use the same names.

    Only the groups are all public, since SCRAM 0.16 cannot find a private one's members.
    """
    draw, groups = random.Random(seed), []

    def container(last, more=()):
        members = [f"m{len(groups)}{number}" for number in range(draw.randint(2, 4))]
        groups.append(random_group(draw, f"g{len(groups)}", members))
        body = define("parameter", "rate", floats(draw.uniform(1e-5, 1e-3)))
        rate = '<parameter name="rate"/>'
        expressions = [
            floats(draw.random()),
            f"<exponential>{rate}{TIME}</exponential>",
            f"<GLM>{floats(0.05)}{rate}{floats(0.002)}{TIME}</GLM>",
            f"<Weibull>{floats(3000, draw.uniform(0.5, 3), 100)}{TIME}</Weibull>",
            f"<periodic-test>{rate}{floats(draw.randint(100, 900), 70)}{TIME}</periodic-test>",
            f"<uniform-deviate>{floats(0.1, draw.uniform(0.2, 0.5))}</uniform-deviate>",
        ]
        body += "".join(define("basic-event", name, draw.choice(expressions)) for name in "ab")
        known, earlier = [*members, "a", "b"], []
        for name in ("g0", "g1", last):
            inputs = [*draw.sample(known, 3), *earlier, *(more if name == last else ())]
            kind = draw.choice(["and", "or", "or", "nor", 'atleast min="2"', "xor"])
            inputs = inputs[-2:] if kind == "xor" else inputs
            padded = [draw.choice(["{}", " {} "]).format(own) for own in inputs]
            body += define("gate", name, f"<{kind}>{events(*padded)}</{kind.split()[0]}>")
            earlier = [name]
        return body

    trains = "".join(
        define("component", name, container("lost"), 'role="private"') for name in "AB"
    )
    tree = define("fault-tree", "tree", container("top", ["A.lost", "B.lost"]) + trains)
    return f"<opsa-mef>{tree}{''.join(groups)}</opsa-mef>"


@pytest.mark.skipif(not shutil.which("scram"), reason="it needs Debian's scram")
@pytest.mark.parametrize("seed", range(20))
def test_random_trees_agree_with_scram(tmp_path, seed):
    found = chance(tmp_path, random_tree(seed), mission_time=1000)
    options = "--probability", "1", "--ccf", "1", "--mission-time", "1000", "--limit-order", "1"
    report = subprocess.check_output(["scram", *options, tmp_path / "tree.xml"])
    top = ElementTree.fromstring(report).find(".//sum-of-products[@name='top']")
    assert found == pytest.approx(float(top.get("probability")), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (group("shock", 0.9), "common-cause group 'pumps'.*'shock'"),
        (group("MGL", 0.1, 0.4, levels=(2, 2)), r"levels \[2, 2\]"),
        (group("MGL", 0.4, levels=(3,)), r"levels \[3\]"),
        (group("MGL", 0.1, 0.2, 0.3), "up to 3 at most"),
        (group("phi-factor", 0.5, 0.2), "add up to 0.7"),
        (group("MGL", 0.1, 0.2, 0.3, members="abcdefgh"), "limit of 57 causes"),
        (of_one_event('<parameter name="fits"/>'), "'e' is in fit"),
        (of_one_event('<parameter name="rate" unit="years"/>'), "hours-1 is used as one in years"),
        (model(events("a"), DATA + define("substitution", "s")), "substitution 's'"),
        ('toplevel "T";\n"T" wsp "A" "B";\n"A" lambda=0.1;', r"Galileo.*T \(wsp\)"),
        (model(f"<pand>{events('a', 'b')}</pand>", DATA), "<pand> in the gate 'top'"),
        (model(f'<atleast min="3">{events("a", "b")}</atleast>', DATA), "min='3'"),
        (model(events("g"), define("gate", "g", events("top"))), "cycle"),
        (of_one_event(""), "'e' has no probability"),
        (of_one_event(floats(1.5)), "'e' has the probability 1.5"),
        (of_one_event(floats("0,5")), "'e': <float> has no value"),
        (of_one_event(f"<exponential>{floats(1)}{TIME}</exponential>"), "'e'.*--mission-time"),
        (of_one_event(f"<exponential>{floats(1)}</exponential>"), "with 1 arguments"),
        (of_one_event('<parameter name="loop"/>'), "loop"),
        (of_one_event(f'<div><parameter name="yearly"/>{floats(8760)}</div>'), "years-1"),
        (model(events("a"), '<include file="../data.xml"/>'), "no file in its folder"),
    ],
    ids=lambda value: "",
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=f"tree.xml: .*{message}"):
        chance(tmp_path, text)


def test_data_in_a_second_file(jvcs, tmp_path):
    (tmp_path / "data.xml").write_text(f"<opsa-mef><model-data>{DATA}</model-data></opsa-mef>")
    either = f"<or>{events('a', 'b')}</or>"
    twice = '<include file="data.xml"/><include file="tree.xml"/>' * 2
    assert chance(tmp_path, model(either, twice)) == pytest.approx(0.325)
    (tmp_path / "tree.xml").write_text(model(either))
    (tmp_path / "costs.csv").write_text("node,revenue,threshold\ntop,100,0.5\n")
    assert "a chance of 0.325" in jvcs("import", "tree.xml", "data.xml", "costs.csv").out
    assert load_problem(tmp_path / "tree.yaml").parameters["a"].p_pass == 0.9


def test_two_pumps():
    assert analysed(read_network(INPUTS / "two_pumps.xml"))[0]["top"] == pytest.approx(0.02)


def test_the_template_lists_the_basic_events_by_importance(jvcs, tmp_path):
    formula = f"<or><and>{events('c', 'd')}</and>{events('a')}</or>"
    (tmp_path / "tree.xml").write_text(model(formula, DATA))
    jvcs("import", "tree.xml", "--template", "costs.csv")
    rows = list(csv.DictReader((tmp_path / "costs.csv").read_text().splitlines()))
    top = 1 - 0.9 * (1 - 0.018)
    expected = {"top": 1, "a": 1 - 0.018 / top, "c": 1 - 0.1 / top, "d": 1 - 0.1 / top}
    assert [row["node"] for row in rows] == [*expected]
    assert [float(row["importance"]) for row in rows] == pytest.approx([*expected.values()], 1e-5)


@pytest.mark.parametrize(
    "name", ["baobab3", "chinese", "das9202", "das9204", "edf9205", "isp9601", "isp9605", "isp9607"]
)
def test_the_aralia_trees_give_their_published_probabilities(name):
    folder = outside("reference/fault_trees")
    listed = {
        row[0]: row for row in map(str.split, (folder / "expected.tsv").read_text().splitlines())
    }
    file, top, published, _ = listed[f"{name}.xml"]
    found = analysed(read_network(folder / file), top)[0][top]
    assert found == pytest.approx(float(published), rel=1e-5, abs=0)


def test_a_tree_past_the_limit_is_refused_with_the_cause():
    with pytest.raises(InputError, match="limit of 2,000 nodes"):
        read_network(outside("reference/fault_trees/nus9601.xml"))
