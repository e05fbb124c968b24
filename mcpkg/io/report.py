"""A calibration's report as one HTML file, and a spectrum as a picture."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpkg import __version__
from mcpkg._files import atomic_path, write_text
from mcpkg._types import ComplexArray, RealArray
from mcpkg.calibration.cuts import Cut, ideal_response
from mcpkg.calibration.model import SCORE_HEADER, Bearings, Calibration, band_text, findings, score_rows
from mcpkg.io._output import MAKER, check_output
from mcpkg.io._text import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; }
main { max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
div { overflow-x: auto; } table { border-collapse: collapse; white-space: nowrap; }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #ddd; }
th:first-child, td:first-child { text-align: left; }
figure { margin: 2rem 0; } img { width: 100%; } figcaption, footer { color: #555; font-size: .9rem; }
"""
# The book's colours.
_COLOURS = {
    "none": "#D55E00",
    "open-circuit": "#E69F00",
    "moment-method": "#0072B2",
    "receiving-impedance": "#009E73",
    "reconstruction": "#CC79A7",
    "embedded-response": "#56B4E9",
}


def write_report(path: FilePath, calibration: Calibration, *, inputs: Sequence[str] = ()) -> None:
    """Write an HTML page with the findings and plots of a calibration. It needs no other file.

    Parameters
    ----------
    path : path
        Ending in .html. An existing file is replaced only if it is such a report.
    calibration : Calibration
    inputs : list of str
        Lines that name the files it was made from.
    """
    path = Path(path)
    check_output(path, ".html")

    def listed(lines: Sequence[str]) -> str:
        return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>"

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = ["<h1>Array calibration</h1>", listed(findings(calibration))]
    if calibration.residual:
        body += [
            "<h2>At directions left out of the fit</h2>",
            "<p>The residual is the part of the array's response that a method fails to predict, at the "
            "worst frequency. Bearing errors are for one noise-free source, at the middle frequency.</p>",
            f"<div><table>{row(SCORE_HEADER, 'th')}",
            *(row(cells, "td") for cells in score_rows(calibration)),
            "</table></div>",
        ]
    for figure, caption in _figures(calibration):
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        caption = escape(caption)
        body.append(
            f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
        )
    if inputs:
        body += ["<h2>Made from</h2>", listed(inputs)]
    head = (
        f'<meta charset="utf-8"><meta name="generator" content="{MAKER}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>Array calibration</title><style>{_STYLE}</style>'
    )
    main = "\n".join([*body, f"<footer>{MAKER} {__version__}</footer>"])
    # A file name that is not valid Unicode must not stop the report.
    page = (
        f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body><main>\n{main}\n</main></body></html>\n'
    )
    write_text(path, page.encode("utf-8", "replace").decode("utf-8"))


def write_spectrum(path: Path, bearings: Bearings) -> None:
    """Draw the MUSIC spectrum with its peaks marked, as .png or .svg."""
    check_output(path, ".png", ".svg")
    figure, (axes,) = _figure(1)
    angles = bearings.cut.angles_deg
    axes.plot(angles, bearings.spectrum_db, color="#0072B2")
    for angle, height in zip(bearings.angles_deg, bearings.peak_db, strict=True):
        place = angles[0] + (angle - angles[0] + 1e-3) % 360
        axes.annotate(f"{angle:.2f}°", (place, height), (0, 4), textcoords="offset points", ha="center")
    axes.set(xlabel=_angle_label(bearings.cut), ylabel="MUSIC spectrum (dB)", xlim=angles[[0, -1]])
    axes.set_title(band_text(bearings.frequency))
    axes.margins(y=0.1)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=150, metadata={"Description": MAKER})


def _figure(columns: int) -> tuple[Figure, Any]:
    # Not pyplot, which would choose a window system and keep the figure.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.4, 3.3), layout="constrained")
    panels = figure.subplots(1, columns, squeeze=False)[0]
    for axes in panels:
        axes.grid(color="#E4E4E4")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _angle_label(cut: Cut) -> str:
    if cut.kind == "azimuth":
        return f"Azimuth φ at θ = {cut.fixed_deg:g}° (°)"
    return f"θ towards φ = {cut.fixed_deg:g}° (°)"


def _decibels(values: ComplexArray) -> RealArray:
    return 20 * np.log10(np.maximum(np.abs(values) / np.abs(values).max(), 1e-3))


def _by_method(
    calibration: Calibration, x: RealArray, curves: Mapping[str, RealArray], scale: float
) -> Figure:
    figure, (axes,) = _figure(1)
    for method, values in curves.items():
        chosen = method == calibration.method
        axes.semilogy(
            x,
            np.maximum(scale * np.abs(values), 1e-3),
            color=_COLOURS[method],
            linewidth=2.5 if chosen else 1.2,
            zorder=2 + chosen,
            label=method + " (chosen)" * chosen,
        )
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper center", ncols=len(curves) if len(curves) <= 4 else 3, frameon=False)
    return figure


def _figures(calibration: Calibration) -> Iterator[tuple[Figure, str]]:
    from matplotlib.ticker import MaxNLocator

    cut, frequency, middle = calibration.cut, calibration.frequency, calibration.frequency.size // 2
    at, label = band_text(frequency[middle]), _angle_label(cut)

    if calibration.residual:
        figure = _by_method(calibration, cut.angles_deg, calibration.bearing_error_deg, 1)
        figure.axes[0].set(xlabel=label, ylabel="Bearing error (°)")
        yield figure, f"Bearing error for one source at {at}. Errors below 0.001° are drawn at 0.001°."

    if calibration.response is not None:
        ideal = ideal_response(cut, calibration.positions, frequency[middle], cut.angles_deg)
        stages = {"Embedded": calibration.response[middle]}
        if calibration.matrix is not None:
            stages["Compensated"] = calibration.matrix[middle] @ calibration.response[middle]
        for title, response in stages.items():
            figure, (level, phase) = _figure(2)
            local = response / ideal
            level.plot(cut.angles_deg, _decibels(response).T, linewidth=1)
            phase.plot(
                cut.angles_deg, np.degrees(np.unwrap(np.angle(local * local[0].conj()))).T, linewidth=1
            )
            level.set(xlabel=label, ylabel="Level (dB)", ylim=(min(_decibels(response).min(), -3) - 1, 1))
            low, high = phase.get_ylim()
            phase.set(xlabel=label, ylabel="Phase from port 1 (°)", ylim=(min(low, -10), max(high, 10)))
            _port_legend(figure, first=1)
            less = "" if calibration.positions is None else " Phases leave out the part due to position."
            yield figure, f"{title} patterns at {at}.{less} Without coupling, equal elements share one curve."

    if calibration.matrix is not None:
        figure, panels = _figure(2)
        matrix = calibration.matrix[middle]
        for axes, values, title, options in (
            (panels[0], _decibels(matrix), "Level (dB)", {"vmin": -60, "vmax": 0}),
            (
                panels[1],
                np.degrees(np.angle(matrix)),
                "Phase (°)",
                {"cmap": "twilight", "vmin": -180, "vmax": 180},
            ),
        ):
            edges = np.arange(len(matrix) + 1) + 0.5
            figure.colorbar(axes.pcolormesh(edges, edges, values, **options), label=title)
            axes.set(xlabel="Input port", ylabel="Output port", aspect=1, ylim=edges[[-1, 0]])
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(MaxNLocator(integer=True))
        yield (
            figure,
            f"The compensation matrix at {at}. Its condition number is {np.linalg.cond(matrix):.3g}.",
        )

    if frequency.size > 1 and calibration.residual:
        figure = _by_method(calibration, frequency / 1e6, calibration.residual, 100)
        figure.axes[0].set(xlabel="Frequency (MHz)", ylabel="Residual (%)")
        yield figure, "Residual across the band. Values below 0.001% are drawn at 0.001%."
    elif frequency.size > 1 and calibration.matrix is not None:
        figure, (axes,) = _figure(1)
        level = 20 * np.log10(np.maximum(np.abs(calibration.matrix[:, 0]), 1e-6))
        axes.plot(frequency / 1e6, level[:, 1:] - level[:, :1])
        axes.set(xlabel="Frequency (MHz)", ylabel="Level (dB)")
        _port_legend(figure, first=2)
        yield figure, "The share of each other port in the first output, relative to that of port 1."


def _port_legend(figure: Figure, first: int) -> None:
    lines = figure.axes[0].lines
    if len(lines) <= 10:  # beyond that the colours repeat
        names = [f"port {first + index}" for index in range(len(lines))]
        figure.legend(lines, names, loc="outside right upper", frameon=False)
