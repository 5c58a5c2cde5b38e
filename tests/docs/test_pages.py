"""What the manual's prose points to, quotes and repeats."""

import re

import pytest
from manual import FENCE, PAGES, prose_of
from support.paths import ROOT

README, DOCS = PAGES[0], ROOT / "docs"
_LINK = re.compile(r"\]\(([^)#\s]*)(?:#([^)\s]+))?\)")


def anchors_of(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "", prose_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in _LINK.findall(prose)]


def section_of(page, heading):
    return re.search(rf"^## {heading}\n(.*?)^## ", prose_of(page), re.MULTILINE | re.DOTALL)[1]


def figures_in(text):
    """Each number, with its unit where it has one."""
    return set(re.findall(r"\d[\d,.]*(?<![,.])(?: (?:%|s|µs|MB)(?!\w))?", text))


@pytest.mark.parametrize("page", [*PAGES, *(ROOT / "benchmarks").rglob("README.md")], ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    broken = [
        (path.name, at) for path, at in links_of(page) if not path.exists() or (at and at not in anchors_of(path))
    ]
    assert not broken


def test_the_readme_lists_every_page_and_some_page_shows_every_picture():
    assert set(PAGES[1:]) <= {path for path, _ in links_of(README)}
    assert set((DOCS / "images").iterdir()) <= {path for page in PAGES for path, _ in links_of(page)}


def test_the_readme_repeats_only_figures_of_the_performance_page():
    claimed = figures_in(section_of(README, "How well, and how fast"))
    assert len(claimed) > 10 and not claimed - figures_in(prose_of(DOCS / "performance.md"))


def test_the_readme_poses_the_shipped_problem_whose_figures_it_gives():
    [typed] = [block[4] for block in FENCE.finditer(README.read_text(encoding="utf-8")) if block[2] == "toml"]
    shipped = (ROOT / "scenarios" / "wood_berry.toml").read_text(encoding="utf-8").replace(", initial = 0", "")
    assert set(typed.splitlines()) <= set(shipped.splitlines())


def test_troubleshooting_quotes_messages_that_the_product_has():
    quoted = set(re.findall(r'"([^"]+)"', re.sub(r"`[^`]*`", "", prose_of(DOCS / "troubleshooting.md"))))
    assert len(quoted) > 15
    for path in (
        path for folder in ("app", "controllers", "engine", "scripts") for path in (ROOT / folder).rglob("*.py")
    ):
        source = path.read_text(encoding="utf-8")
        joined = re.sub(r'"\s*\n\s*f?"', "", source)  # a message may go on in the next line
        quoted = {words for words in quoted if words not in joined}
    assert not quoted
