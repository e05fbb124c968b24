"""Where the built book is, and how to read a plot off the screen."""

import os
import re
from pathlib import Path

import numpy as np

from mcpkg import InputError
from mcpkg.compendium.project import find_project

PROJECT = find_project()
BUILD = Path(os.environ.get("MCPKG_BUILD", PROJECT / "_build")).resolve()
HTML = BUILD / "html"
# Without a build the list still has an entry, so that the tests skip or fail with a reason.
PAGES = sorted(
    name for path in HTML.rglob("*.html") if not (name := path.relative_to(HTML).as_posix()).startswith("_")
) or ["index.html"]
EXPLORER_FILES = sorted(PROJECT.glob("notebooks/explorers/*.py"))

_READ_PANELS = """root => [...root.querySelectorAll(".mc-panel > svg")].map(panel => {
    const ticks = axis => [...panel.querySelectorAll(`.${axis}-tick`)].map(
        tick => [Number(tick.textContent.replaceAll("−", "-")), Number(tick.getAttribute(axis))]);
    const paths = [...panel.querySelectorAll(".data path")].map(path => path.getAttribute("d"));
    return {x: ticks("x"), y: ticks("y"), paths};
})"""


def assert_shows(root, explorer, setting):
    """The plot under `root`, read against its own tick labels, is the package's result to half a pixel."""
    try:
        plot = explorer.compute(**setting)
    except InputError as error:
        assert root.locator(".mc-message").text_content() == str(error)
        assert root.locator(".mc-panel").count() == 0
        return
    assert root.locator(".mc-readout").text_content() == plot.readout
    for panel, drawn in zip(plot.panels, root.evaluate(_READ_PANELS), strict=True):
        for curve, path in zip(panel.curves, drawn["paths"], strict=True):
            expected = np.column_stack(
                [_pixels(curve.x, drawn["x"]), _pixels(curve.y, drawn["y"], panel.log_y)]
            )
            points = np.array(re.findall(r"[ML]([^,]+),([^MLh]+)", path), dtype=float).reshape(-1, 2)
            expected = expected[np.isfinite(expected).all(axis=1)]
            np.testing.assert_allclose(points, expected, atol=0.5, err_msg=f"{curve.label} at {setting}")


def _pixels(values, ticks, log=False):
    scale = np.log10 if log else np.asarray
    labels, places = np.array(ticks, dtype=float).T
    assert len(labels) >= 2
    with np.errstate(divide="ignore", invalid="ignore"):
        offset = scale(np.atleast_1d(values)) - scale(labels[0])
    slope = (places[-1] - places[0]) / (scale(labels[-1]) - scale(labels[0]))
    np.testing.assert_allclose(places[0] + slope * (scale(labels) - scale(labels[0])), places, atol=0.1)
    return places[0] + slope * offset
