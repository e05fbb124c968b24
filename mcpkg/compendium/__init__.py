"""What notebooks and explorers use: exhibits, claims, the figure style and the widgets."""

from mcpkg.compendium.explorers import Choice, Curve, Explorer, Panel, Plot, Slider, explore
from mcpkg.compendium.plotting import colour, subplots
from mcpkg.compendium.study import Study

__all__ = ["Choice", "Curve", "Explorer", "Panel", "Plot", "Slider", "Study", "colour", "explore", "subplots"]
