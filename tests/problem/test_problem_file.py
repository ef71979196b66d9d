import pytest
from hypothesis import given
from hypothesis import strategies as st

import jvcs_dist as jvcs
from jvcs_dist.problem.generate import generate_problem
from jvcs_dist.problem.relevance import idle_activities
from jvcs_dist.process.process import Process
from tests.problems import changed, random_problem

TEXT = """\
format: 1
parameters:
  lámp: {p_pass: 0.5}
  room:
    parents: [lámp]
    noisy_or: {leak: 0.1, weights: {lámp: 0.9}}
verifications:
  look:
    parents: [room]
    p_pass: {P: 0.9, F: 0.2}
    cost: 1000
corrections:
  mend: {parameter: lámp, cost: 30, likelihood_ratio: 9}
targets:
  room: {revenue: 20000, threshold: 0.9}
"""


@pytest.fixture
def load(tmp_path):
    def call(content):
        path = tmp_path / "lamp.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return jvcs.load_problem(path)

    return call


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{p_pass: 0.5}", "{parents: [room], p_pass: {P: 1, F: 0}}", "cycle .*room"),
        ("parents: [room]", "parents: [rom]", "line 9.*'rom'.*did you mean 'room'"),
        ("parents: [lámp]", "parents: [lámp, lámp]", "'lámp' is repeated"),
        ("  room:\n", "  lámp:\n", "line 4: 'lámp' is repeated from line 3"),
        ("  mend:", "  look:", "corrections.look: the name is repeated"),
        (
            "    cost: 1000",
            "    cots: 1000",
            "line 11.*look.cots: unknown key; did you mean 'cost'",
        ),
        ("    cost: 1000", "", "look.cost: this key is missing"),
        (", F: 0.2", "", "look: p_pass lacks the row F"),
        ("F: 0.2", "FF: 0.2", "row 'FF'"),
        ("F: 0.2", "F: 1.2", r"look.p_pass.F: .*less than or equal to 1.*1\.2"),
        ("F: 0.2", "F: , otherwise: 0.5", "look.p_pass.F: .*nothing"),
        ("cost: 1000", "cost: -1", "look.cost: .*greater than or equal to 0"),
        ("cost: 1000", "cost: .inf", "look.cost: "),
        ("cost: 1000", "cost: nan", "look.cost: "),
        ("cost: 1000", "cost: 1,000", "look.cost: the comma"),
        ("weights: {lámp: 0.9}", "weights: {}", "no weight for the parent 'lámp'"),
        ("parameter: lámp", "parameter: look", "mend.parameter: 'look' is not a parameter"),
        (", likelihood_ratio: 9", "", "needs a likelihood_ratio"),
        ("likelihood_ratio: 9", "kind: redesign", "mend: give one of p_pass"),
        ("  room: {revenue", "  look: {revenue", "targets: 'look' is not a parameter"),
        ("parameter: lámp", "parameter: []", "mend.parameter: .*at least 1 item"),
        ("parameter: lámp", "parameter: [lámp, rom]", "mend.parameter: 'rom' is not a parameter"),
        ("parameter: lámp", "parameter: [lámp, lámp]", "'lámp' is repeated"),
        ("parameter: lámp", "parameter: [lámp, room], kind: rework", "rework acts on one"),
        ("cost: 30", "cost: 30, kind: rework, attempts: 2", "rework takes no attempts"),
        ("cost: 30", "cost: 30, attempts: 0", "mend.attempts: .*equal to 1"),
        ("cost: 30", "cost: 30, attempts: 1.5", "mend.attempts: .*integer"),
        ("cost: 30", "cost: 30, attempts: 101", "mend.attempts: .*equal to 100"),
        ("cost: 1000", "cost: 1000\n    setup: rig", "look.setup: 'rig' is not a set-up"),
        ("format: 1", "limits: {spendng: 5}", "limits.spendng: .*did you mean 'spending'"),
        ("format: 1", "limits: {duration: -1}", "limits.duration: .*equal to 0"),
        ("format: 1", "start: {corrections: [mend, mend]}", "it can be done once"),
        ("noisy_or: {leak: 0.1, weights: {lámp: 0.9}}", "at_least: {count: 2}", "node has 1"),
        ("format: 1", "format: 2", "reads problem format 1"),
        ("format: 1", "start: {results: {mend: pass}}", "start.results: 'mend'"),
        ("format: 1", "name: !!python/object/apply:os.getcwd []", "tag .* is not allowed"),
        ("format: 1", "name: " + "[" * 40 + "]" * 40, "limit of 32 levels"),
        ("format: 1", "name: " + "[" * 5000, "limit of 32 levels"),
        ("  look:", "\tlook:", "line 8.*tabs"),
        (TEXT, "", "empty"),
        (TEXT, "- a list", "expected keys with values"),
        (TEXT, TEXT + "---\n" + TEXT, "second document"),
    ],
)
def test_a_bad_file_is_refused_with_its_culprit(load, old, new, message):
    with pytest.raises(jvcs.InputError, match=f"lamp.yaml.*{message}"):
        load(TEXT.replace(old, new, 1))


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "  \r\n\r\n"),
        TEXT.replace("20000", "2e4")
        .replace("cost: 1000", "cost: $1,000")
        .replace("0.9}\n", "90%}\n"),
        TEXT.replace("{revenue: 20000,", "{<<: {revenue: 20000, threshold: 0.1},"),
        f"---\n{TEXT}rules:\nstart:\n...\n",
    ],
)
def test_a_file_as_people_save_it_reads_the_same(load, content):
    assert load(content) == load(TEXT)


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(jvcs.InputError, match=r"line 3.*0xE1.*UTF-8"):
        load(TEXT.encode("cp1252"))


def test_input_past_the_limits_is_refused(load):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    with pytest.raises(jvcs.InputError, match=r"aliases.*limit"):
        load(bomb)
    with pytest.raises(jvcs.InputError, match="limit of 16 MB"):
        load(TEXT + "#" * 2**24)


@pytest.mark.parametrize(
    "name", ["no", "1.10", "null", "~", "0x1F", "2026-01-01", "密封", "a: b", "<<"]
)
def test_a_name_is_text_whatever_yaml_makes_of_it(load, tmp_path, name):
    problem = load(TEXT.replace("lámp", f"'{name}'" if name in ("a: b", "<<") else name))
    assert next(iter(problem.parameters)) == name
    jvcs.save_problem(problem, tmp_path / "again.yaml")
    assert jvcs.load_problem(tmp_path / "again.yaml") == problem


@given(st.integers(0, 10**6))
def test_a_saved_problem_reads_back_the_same(tmp_path_factory, seed):
    problem, path = random_problem(seed), tmp_path_factory.mktemp("saved") / "problem.yaml"
    jvcs.save_problem(problem, path)
    assert jvcs.load_problem(path) == problem
    assert jvcs.load_problem(path).fingerprint() == changed(problem, name="other").fingerprint()
    assert problem.fingerprint() != random_problem(seed + 2).fingerprint()


@given(st.integers(3, 120), st.integers(1, 200), st.integers(1, 3), st.integers(0, 100))
def test_generated_problems_compile_and_follow_their_seed(parameters, tests, targets, seed):
    problem = generate_problem(parameters, tests, seed=seed, targets=targets, shared=0.3)
    assert (len(problem.parameters), len(problem.targets)) == (parameters, targets)
    assert Process(problem).model.verifications == tests
    assert problem == generate_problem(parameters, tests, seed=seed, targets=targets, shared=0.3)
    assert problem.parameters != generate_problem(parameters, tests, seed=seed + 1).parameters


def test_activities_that_cannot_matter_are_named(load):
    extra = TEXT.replace("parameters:", "parameters:\n  moon: {p_pass: 0.5}")
    extra = extra.replace("verifications:", "verifications:\n  coin: {p_pass: 0.5, cost: 1}")
    extra = extra.replace(
        "corrections:", "corrections:\n  wish: {parameter: moon, cost: 1, likelihood_ratio: 2}"
    )
    idle = idle_activities(load(extra))
    assert idle.keys() == {"wish", "coin"}
    assert "can never matter" in idle["wish"]
    assert "unlock" in idle["coin"]
    assert "revenue" in idle_activities(load(TEXT.replace("cost: 1000", "cost: 20000")))["look"]
