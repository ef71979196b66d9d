import shutil

import pytest

from jvcs_dist.support.compiled.sources import PACKAGE, source_digest


@pytest.mark.parametrize(
    ("file", "old", "new", "is_stale"),
    [
        (
            "solvers/search/workspace.py",
            "NO_PARENT = -1",
            "NO_PARENT = -2",
            True,
        ),  # it has no kernel
        ("solvers/search/recipe.py", "STEADY, ADAPTIVE", "ADAPTIVE, STEADY", True),
        ("process/history.py", "MOST_ERASED = 14", "MOST_ERASED = 6", True),  # imported at a remove
        ("report/words.py", "was spent", "ran out", False),
    ],
)
def test_the_search_is_compiled_again_just_when_it_may_have_changed(
    tmp_path, file, old, new, is_stale
):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "jvcs_dist", ignore=shutil.ignore_patterns("__pycache__")
    )
    text = (copy / file).read_text("utf-8")
    assert old in text
    (copy / file).write_text(text.replace(old, new), "utf-8")
    module = "jvcs_dist.solvers.search.loop"
    assert (source_digest(module, copy) != source_digest(module)) == is_stale


@pytest.mark.parametrize(
    "line",
    [
        "from own.part import limits",
        "import own.part.limits",
        "from own.part.limits import (\n    MOST,\n)",
    ],
)
def test_every_form_of_import_counts(tmp_path, line):
    digests = set()
    for most in (1, 2):
        package = tmp_path / str(most) / "own"
        (package / "part").mkdir(parents=True)
        (package / "kernels.py").write_text(line)
        (package / "part/limits.py").write_text(f"MOST = {most}")
        digests.add(source_digest("own.kernels", package))
    assert len(digests) == 2
