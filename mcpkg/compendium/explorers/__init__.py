"""Explorers: plots with controls, each defined once for both the static book and a live kernel."""

import os

from mcpkg._errors import unknown_name
from mcpkg.compendium.explorers.definition import load_explorers
from mcpkg.compendium.project import find_project


def explore(name: str) -> None:
    """Show the explorers of ``notebooks/explorers/NAME.py`` as widgets that recompute as they move.

    A pipeline run, which sets ``MCPKG_RESULTS``, shows nothing: it leaves no kernel behind, so
    the controls would move while the plot stayed stale.

    Parameters
    ----------
    name : str
        The notebook's name, such as ``"adve2000"``.
    """
    if os.environ.get("MCPKG_RESULTS"):
        return
    from IPython.display import display

    from mcpkg.compendium.explorers.live import LiveExplorer

    sources = {path.stem: path for path in sorted(find_project().glob("notebooks/explorers/*.py"))}
    if name not in sources:
        raise unknown_name("set of explorers", name, sources)
    for explorer in load_explorers(sources[name]):
        display(LiveExplorer(explorer))
