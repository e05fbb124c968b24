"""Explorers as ipywidgets, which recompute in a kernel over continuous ranges."""

import math
from html import escape
from pathlib import Path

import anywidget
import ipywidgets
import traitlets

from mcpkg.compendium.explorers.definition import Choice, Explorer, Slider, frame_at, tidy


def _web_file(name: str) -> str:
    return (Path(__file__).parent / "web" / name).read_text(encoding="utf-8")


class PlotWidget(anywidget.AnyWidget):
    """One frame, drawn by the same script as in the static book."""

    _esm = _web_file("plot.js") + _web_file("widget.js")
    _css = _web_file("explorer.css")
    frame = traitlets.Dict().tag(sync=True)
    busy = traitlets.Bool().tag(sync=True)


class LiveExplorer(ipywidgets.VBox):
    """An explorer's title, controls and plot."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self.inputs = {control.name: _input(control) for control in explorer.controls}
        self.plot = PlotWidget()
        heading = (
            f'<p class="mc-title">{escape(explorer.title)}</p><p class="mc-hint">{escape(explorer.hint)}</p>'
        )
        super().__init__([ipywidgets.HTML(heading), *self.inputs.values(), self.plot])
        self.add_class("mc-live")
        for widget in self.inputs.values():
            widget.observe(lambda change: self._recompute(), "value")
        self._recompute()

    def _recompute(self) -> None:
        values = {name: widget.value for name, widget in self.inputs.items()}
        setting = {name: tidy(value) if isinstance(value, float) else value for name, value in values.items()}
        self.plot.busy = True
        try:
            self.plot.frame = frame_at(self.explorer, setting)
        except Exception as error:  # ipywidgets would log it out of sight and leave the old plot standing
            self.plot.frame = {
                "message": f"This setting cannot be computed ({type(error).__name__}: {error})."
            }
        finally:
            self.plot.busy = False


def _input(control: Slider | Choice) -> ipywidgets.ValueWidget:
    unit = f" ({control.unit})" if isinstance(control, Slider) and control.unit else ""
    shared = {
        "description": control.label + unit,
        "value": control.default,
        "style": {"description_width": "min(16rem, 40%)"},
        "layout": {"width": "auto"},
    }
    if isinstance(control, Choice):
        return ipywidgets.Dropdown(options=list(control.options), **shared)
    if control.integer:
        return ipywidgets.IntSlider(min=control.start, max=control.stop, **shared)
    decimals = max(0, math.ceil(-math.log10(control.step / 20)))
    return ipywidgets.FloatSlider(
        min=control.start, max=control.stop, step=10**-decimals, readout_format=f".{decimals}f", **shared
    )
