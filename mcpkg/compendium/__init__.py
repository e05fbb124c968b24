"""What notebooks and explorers use: exhibits, claims, the figure style and the widgets."""

from mcpkg.compendium.plotting import colour, subplots
from mcpkg.compendium.study import Study

__all__ = ["Study", "colour", "subplots"]
