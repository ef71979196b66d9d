import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import pytest

from tests.problems import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.S | re.M)


def anchors(page):
    """They are made as GitHub makes them, which numbers a heading that is repeated."""
    seen = Counter()
    for heading in re.findall(r"^#+ +(.*)", prose(page), re.M):
        text = re.sub(r"\]\([^)]*\)", "", heading).strip().lower()
        anchor = re.sub(r"[^\w\- ]", "", text).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def broken_links(page):
    text = re.sub(r"`[^`]*`", "", prose(page))
    for link in re.findall(r"""(?:\]\(|^\[[^\]]+\]: *|(?:src|href)=")([^\s)"]+)""", text, re.M):
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = page.parent / unquote(parts.path) if parts.path else page
        if not target.exists() or (parts.fragment and parts.fragment not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_leads_to_a_file_and_a_heading(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    (tmp_path / "other.md").write_text("# It's `a=b`\n## Twice\n## Twice\n```sh\n# Comment\n```\n")
    (page := tmp_path / "page.md").write_text(
        "# Top\n[a](#top) [`b`](other.md#its-ab) [c](other.md#twice-1) `[d](code.md)`\n"
        '[e](other.md#comment) ![f](gone.png) [g\nh](#bottom) <img src="lost.png">\n\n[i]: no.md\n'
    )
    expected = ["other.md#comment", "gone.png", "#bottom", "lost.png", "no.md"]
    assert list(broken_links(page)) == expected


def test_the_guide_for_contributors_lists_every_folder():
    listed = re.findall(r"^\| `(\w+)/` \|", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.M)
    folders = {path.parent.name for path in (ROOT / "jvcs_dist").glob("*/__init__.py")}
    assert folders <= set(listed)
