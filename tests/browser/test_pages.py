import re
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
from browser.support import HTML, PAGES

pytestmark = pytest.mark.book

UNRENDERED_FORMULAS = """async () => {
    await window.MathJax?.startup?.promise;
    // MathJax sets an unknown command in red, and any other mistake in a box of its own.
    const failed = formula => !formula.querySelector("mjx-container")
        || formula.querySelector("mjx-merror, [style*='color: red']");
    return [...document.querySelectorAll(".math")].filter(failed).map(formula => formula.textContent);
}"""
PROSE = """() => {
    const article = document.querySelector("main").cloneNode(true);
    article.querySelectorAll("pre, code, script, .math").forEach(part => part.remove());
    return article.textContent;
}"""
BAD_IMAGES = """() => [...document.querySelectorAll("article img")]
    .filter(image => !image.naturalWidth || !image.alt.trim() || /\\.(png|svg)$/.test(image.alt))
    .map(image => image.getAttribute("src"))"""


class Markup(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.images = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.ids.add(attributes.get("id"))
        self.links += filter(None, [attributes.get("href"), attributes.get("src")])
        if tag == "img":
            self.images.append(attributes["src"])


markup = cache(Markup)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_renders_whole_with_no_error_or_outside_request(page, site, name):
    page.goto(site + name)
    assert page.evaluate(UNRENDERED_FORMULAS) == []
    raw_markup = r".{0,30}(?:\$|\\[a-zA-Z(\[]|\{\{|\{(?:ref|eq|numref|cite[:\w]*)\}).{0,30}"
    assert re.findall(raw_markup, page.evaluate(PROSE)) == []
    assert page.evaluate(BAD_IMAGES) == [], "these did not load, or have no alt text"

    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360, "too wide for a phone"


@pytest.mark.parametrize("name", PAGES)
def test_no_link_is_broken(book, name):
    def is_broken(link):
        parts = urlsplit(link)
        if parts.scheme:
            return False
        target = ((HTML / name).parent / unquote(parts.path)).resolve() if parts.path else HTML / name
        if not (target.is_relative_to(HTML) and target.is_file()):
            return True
        return bool(parts.fragment) and unquote(parts.fragment) not in markup(target).ids

    assert list(filter(is_broken, markup(HTML / name).links)) == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_with_its_figures_is_under_5_mb(book, name):
    path = HTML / name
    images = {path.parent / unquote(source) for source in markup(path).images if not urlsplit(source).scheme}
    assert sum(part.stat().st_size for part in [path, *images]) < 5e6


@pytest.mark.parametrize("name", ["scorecard.html", "notebooks/adve2000.html"])
def test_a_phone_shows_every_verdict_without_scrolling_sideways(page, site, name):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(site + name)
    verdicts = page.locator("table:has(th:has-text('Verdict')) td:last-child")
    right_edges = verdicts.evaluate_all("cells => cells.map(cell => cell.getBoundingClientRect().right)")
    assert max(right_edges) <= 360


def test_without_a_kernel_a_live_link_says_how_to_get_one(page, site):
    page.goto(site + "coupling.html")
    page.get_by_role("link", name="Live explorers").click()
    page.wait_for_url("**/manual/live.html?*")
    assert "mcpkg serve" in page.locator("article.bd-article").inner_text()
