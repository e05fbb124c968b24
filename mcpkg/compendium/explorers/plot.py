"""What an explorer's function returns: curves as numbers, for the browser to draw."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mcpkg._errors import InputError, unknown_name

STYLES = ("line", "dashed", "points")


@dataclass(frozen=True, eq=False)
class Curve:
    """One series of points.

    Parameters
    ----------
    label : str
        Its entry in the legend. Curves with the same label share one; an empty label has none.
    x, y : (point,) float
        NaN or infinity leaves a gap.
    colour : str, optional
        ``"#rrggbb"``, usually from `colour`. Black and greys follow the theme.
    style : {"line", "dashed", "points"}
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    colour: str | None = None
    style: Literal["line", "dashed", "points"] = "line"

    def __post_init__(self) -> None:
        x, y = np.atleast_1d(self.x), np.atleast_1d(self.y)
        if x.ndim != 1 or x.shape != y.shape:
            raise InputError(
                f"Curve {self.label!r} needs 1-D x and y of one length, not {x.shape}, {y.shape}."
            )
        if np.iscomplexobj(x) or np.iscomplexobj(y):
            raise InputError(f"Curve {self.label!r} is complex; plot its magnitude, phase or real part.")
        if self.style not in STYLES:
            raise unknown_name("curve style", self.style, STYLES)


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    """One pair of axes.

    Parameters
    ----------
    x_label, y_label : str
        Plain text, with units.
    curves : sequence of Curve
    x_range, y_range : (float, float), optional
        Axis limits, which otherwise follow the data. Fixed limits make a change easier to see.
    marks : mapping of str to float
        Labelled vertical lines.
    log_y : bool
        A logarithmic vertical axis.
    """

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    marks: Mapping[str, float] = field(default_factory=dict)
    log_y: bool = False

    def __post_init__(self) -> None:
        for name, limits in (("x_range", self.x_range), ("y_range", self.y_range)):
            if limits is not None and not -np.inf < limits[0] < limits[1] < np.inf:
                raise InputError(f"{name} must be two finite numbers, the lower first; got {limits}.")
        if self.log_y and self.y_range is not None and self.y_range[0] <= 0:
            raise InputError(f"y_range must be positive on a logarithmic axis; got {self.y_range}.")


@dataclass(frozen=True, eq=False)
class Plot:
    """Everything an explorer shows at one setting.

    Parameters
    ----------
    panels : sequence of Panel
        Side by side where there is room, otherwise stacked.
    readout : str
        A line of plain text under the panels, such as a figure of merit.
    """

    panels: Sequence[Panel]
    _: KW_ONLY
    readout: str = ""


def as_frame(plot: Plot) -> dict[str, Any]:
    """The plot as the JSON object that ``plot.js`` draws."""
    return {"panels": [_panel(panel) for panel in plot.panels], "readout": plot.readout}


def _panel(panel: Panel) -> dict[str, Any]:
    return {
        "xLabel": panel.x_label,
        "yLabel": panel.y_label,
        "xRange": None if panel.x_range is None else _rounded(panel.x_range),
        "yRange": None if panel.y_range is None else _rounded(panel.y_range, log=True),
        "logY": bool(panel.log_y),
        "marks": [[label, float(f"{x:.6g}")] for label, x in panel.marks.items() if np.isfinite(x)],
        "curves": [
            {
                "label": curve.label,
                "colour": curve.colour,
                "style": curve.style,
                "x": _rounded(curve.x),
                "y": _rounded(curve.y, digits=3, log=panel.log_y, limits=panel.y_range),
            }
            for curve in panel.curves
        ],
    }


def _rounded(
    values: ArrayLike, *, digits: int = 4, log: bool = False, limits: ArrayLike | None = None
) -> list[float | None]:
    """Values to ``10**-digits`` of the axis or better: short to ship, and finer than a pixel."""
    array = np.atleast_1d(np.asarray(values, dtype=float))
    known = np.isfinite(array)
    if not known.any():
        return [None] * array.size
    if log:
        rounded = [float(f"{value:.5g}") for value in array]
    else:
        span = np.ptp(array[known] if limits is None else limits)
        span = max(span, 1e-6 * np.abs(array[known]).max()) or 1.0
        decimals = digits - int(np.floor(np.log10(span)))
        rounded = (np.round(array, decimals) + 0.0).tolist()  # adding zero turns -0.0 into 0.0
    return [value if finite else None for value, finite in zip(rounded, known, strict=True)]
