"""A calibration: what an array receives from each direction, and the bearings that follow."""

import textwrap
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from mcpkg._checks import finite, frequencies
from mcpkg._errors import InputError, ValidityWarning
from mcpkg._types import ComplexArray, RealArray
from mcpkg.calibration._ambiguity import warn_of_twins
from mcpkg.calibration._interpolation import across_angle, across_frequency
from mcpkg.calibration.cuts import Cut, as_reported, ideal_response, search_grid
from mcpkg.compensation import fit_wideband
from mcpkg.em import SPEED_OF_LIGHT
from mcpkg.processing import music

# In order of preference, where several do equally well.
METHODS = ("moment-method", "reconstruction", "open-circuit", "receiving-impedance", "embedded-response")

_BAND_SLACK = 1e-3  # a recording is seldom tuned to the very frequency that was simulated


@dataclass(frozen=True, eq=False)
class Calibration:
    """The compensation for one array, with the evidence for it.

    Attributes
    ----------
    method : str
        ``"moment-method"``, ``"reconstruction"``, ``"open-circuit"``, ``"receiving-impedance"``
        or ``"embedded-response"``.
    frequency : (frequency,) float
        Hz, ascending.
    positions : (port, 3) float or None
        Metres.
    cut : Cut
        The directions that it covers.
    matrix : (frequency, port, port) complex or None
        C, with ``C @ voltages`` free of coupling. None if the embedded response is used directly.
    response : (frequency, port, direction) complex or None
        The embedded response along the cut, where the input gave one. If it is used directly and is
        noisy, it has been smoothed.
    wideband : str
        The `mcpkg.compensation.fit_wideband` method that gives C between the frequencies.
    residual : dict of (frequency,) float
        For ``"none"`` and each method tried: the RMS fraction of the response that it fails to
        predict, at directions left out of its fit.
    bearing_error_deg : dict of (direction,) float
        For the same methods: the error for one noise-free source at each left-out direction, at the
        middle frequency. NaN at the ends of a sector, which are never left out, or if no peak is found.
    notes : tuple of str
        What was chosen, and why.
    """

    method: str
    frequency: RealArray
    positions: RealArray | None
    cut: Cut
    matrix: ComplexArray | None
    response: ComplexArray | None
    wideband: str = "spline"
    residual: Mapping[str, RealArray] = field(default_factory=dict)
    bearing_error_deg: Mapping[str, RealArray] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def ports(self) -> int:
        """The number of ports."""
        return next(values.shape[1] for values in (self.matrix, self.response) if values is not None)

    def matrix_at(self, frequency: float | None = None) -> ComplexArray:
        """C (port, port) at a frequency in the band, in Hz, which may be left out if there is only one."""
        hertz = self._in_band(frequency)
        if self.matrix is None:
            raise InputError("This calibration uses the embedded response directly, and has no matrix.")
        if (sample := self._sample(hertz)) is not None:
            return self.matrix[sample]
        return fit_wideband(self.frequency, self.matrix, self.wideband)(hertz)

    def response_at(self, angles_deg: ArrayLike, frequency: float | None = None) -> ComplexArray:
        """The voltages (port, direction) that the calibration predicts, up to a factor for each direction."""
        hertz = self._in_band(frequency)
        angles = np.atleast_1d(finite("angles_deg", angles_deg))
        first, last = self.cut.angles_deg[[0, -1]]
        angles = first + (angles - first + 1e-9) % 360 - 1e-9
        if not self.cut.closed and (angles > last + 1e-6).any():
            raise InputError(f"The calibration covers the angles from {first:g} to {last:g} deg only.")
        ideal = ideal_response(self.cut, self.positions, hertz, angles)
        if self.matrix is not None or self.response is None:
            self._need_positions()
            return np.linalg.pinv(self.matrix_at(hertz)) @ ideal
        local = self.response / ideal_response(self.cut, self.positions, self.frequency, self.cut.angles_deg)
        sample = self._sample(hertz)
        local = (
            across_frequency(self.frequency, local, np.array([hertz]))[0] if sample is None else local[sample]
        )
        return across_angle(self.cut.angles_deg, self.cut.closed, local, angles) * ideal

    def summary(self) -> str:
        """What was chosen and how well it does, as plain text."""
        lines = [
            textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False)
            for line in findings(self)
        ]
        if self.residual:
            lines += ["", "At directions left out of the fit (one noise-free source for the bearings):"]
            for row in [SCORE_HEADER, *score_rows(self)]:
                lines.append(f"  {row[0]:<28}{row[1]:>10}{row[2]:>23}{row[3]:>12}{row[4]:>12}")
        return "\n".join(lines)

    def _in_band(self, frequency: float | None) -> float:
        low, high = self.frequency[[0, -1]]
        if frequency is None and self.frequency.size > 1:
            band = band_text(self.frequency)
            raise InputError(f"The calibration covers {band}. Give the frequency to use (--frequency).")
        hertz = low if frequency is None else frequencies(frequency)
        if np.ndim(hertz):
            raise InputError("Give one frequency at a time.")
        if not low * (1 - _BAND_SLACK) <= hertz <= high * (1 + _BAND_SLACK):
            raise InputError(
                f"The frequency {band_text(hertz)} is outside the calibrated band, "
                f"{band_text(self.frequency)}. Calibrate with data that cover it."
            )
        return float(hertz)

    def _sample(self, hertz: float) -> int | None:
        """The index of the stored frequency that serves for `hertz`, if one does."""
        distance = np.abs(self.frequency - np.clip(hertz, self.frequency[0], self.frequency[-1]))
        return int(np.argmin(distance)) if distance.min() <= 1e-9 * hertz else None

    def _need_positions(self) -> None:
        if self.positions is None:
            raise InputError("This calibration has no element positions. Make it again with --positions.")


SCORE_HEADER = ("Method", "Residual", "Bearing error: median", "9 in 10", "worst")


def findings(calibration: Calibration) -> list[str]:
    """What the calibration covers and what was chosen, a sentence or two each."""
    cut, frequency = calibration.cut, calibration.frequency
    span = "all round" if cut.closed else f"from {cut.angles_deg[0]:g} to {cut.angles_deg[-1]:g} deg"
    count = f" in {frequency.size} frequencies" if frequency.size > 1 else ""
    size = ""
    if calibration.positions is not None:
        metres = pdist(calibration.positions).max(initial=0)
        wavelengths = metres * frequency[-1] / SPEED_OF_LIGHT
        size = f" It is {metres:.3g} m across, or {'up to ' * bool(count)}{wavelengths:.3g} wavelengths."
    return [
        f"Array: {calibration.ports} ports, {band_text(frequency)}{count}.{size}",
        f"Angles: {cut.convention}; calibrated {span}.",
        *calibration.notes,
    ]


def score_rows(calibration: Calibration) -> list[tuple[str, ...]]:
    """For each method: its name, its residual at the worst frequency, and its bearing errors."""
    rows = []
    for method, residual in calibration.residual.items():
        errors = np.abs(calibration.bearing_error_deg[method])
        errors = np.nan_to_num(errors if calibration.cut.closed else errors[1:-1], nan=np.inf)
        levels = np.quantile(errors, [0.5, 0.9, 1], method="higher")
        cells = (f"{level:.2f} deg" if level < np.inf else "no peak" for level in levels)
        label = " (before)" if method == "none" else " (chosen)" if method == calibration.method else ""
        rows.append((method + label, percent(residual.max()), *cells))
    return rows


def percent(fraction: float) -> str:
    return f"{100 * fraction:.2f}%" if fraction >= 5e-5 else "<0.01%"


def band_text(hertz: ArrayLike) -> str:
    frequency = np.atleast_1d(hertz)
    unit, scale = next(pair for pair in (("GHz", 1e9), ("MHz", 1e6), ("Hz", 0)) if frequency[-1] >= pair[1])
    return " to ".join(f"{end / (scale or 1):.7g}" for end in np.unique(frequency[[0, -1]])) + f" {unit}"


@dataclass(frozen=True, eq=False)
class Bearings:
    """The sources that `find_bearings` found.

    Attributes
    ----------
    angles_deg : (source,) float
        Ascending, in the convention of the calibration's cut. Fewer than asked for if peaks are missing.
    peak_db : (source,) float
        The height of each peak. A true source stands well above 10 dB.
    frequency : float
        Hz.
    cut : Cut
        The directions that were searched.
    spectrum_db : (direction,) float
        The MUSIC spectrum at ``cut.angles_deg``.
    """

    angles_deg: RealArray
    peak_db: RealArray
    frequency: float
    cut: Cut
    spectrum_db: RealArray

    def compass_deg(self, *, north_phi_deg: float = 90) -> RealArray:
        """The same sources clockwise from north, which lies at φ = `north_phi_deg`, with +z up."""
        if self.cut.kind != "azimuth":
            raise InputError("Compass bearings need an azimuth cut. Calibrate with a fixed theta (--theta).")
        return (finite("north_phi_deg", north_phi_deg) - self.angles_deg) % 360


def find_bearings(
    calibration: Calibration,
    snapshots: ArrayLike,
    n_sources: int,
    *,
    frequency: float | None = None,
    compensate: bool = True,
) -> Bearings:
    """Bearings by MUSIC, searching the raw voltages with the calibrated response.

    Parameters
    ----------
    calibration : Calibration
    snapshots : (port, sample) complex
        As received.
    n_sources : int
        Fewer than the ports, and not fully correlated with each other.
    frequency : float, optional
        Hz. Needed if the calibration covers a band.
    compensate : bool
        If False, use ideal steering vectors instead, to see what coupling would do.

    Returns
    -------
    Bearings

    Warns
    -----
    ValidityWarning
        If a peak is missing or low, or if another direction would explain it as well.
    """
    hertz = calibration._in_band(frequency)
    if np.ndim(snapshots) != 2:
        raise InputError(f"snapshots must have shape (port, sample), not {np.shape(snapshots)}.")
    cut = Cut(calibration.cut.kind, calibration.cut.fixed_deg, search_grid(calibration.cut))
    if compensate:
        response = calibration.response_at(cut.angles_deg, hertz)
    else:
        calibration._need_positions()
        response = ideal_response(cut, calibration.positions, hertz, cut.angles_deg)
    result = music(snapshots, response, cut.angles_deg, n_sources, keep_spectrum=True)
    assert result.spectrum_db is not None
    found = result.bearings_deg[~np.isnan(result.bearings_deg)]
    peak_db = np.interp(found, cut.angles_deg, result.spectrum_db)
    if found.size < n_sources or (compensate and peak_db.min() < 10):
        what = (
            f"only {found.size} peak(s)"
            if found.size < n_sources
            else f"a peak of only {peak_db.min():.1f} dB"
        )
        warnings.warn(
            f"The spectrum has {what} for {n_sources} source(s). There may be fewer sources; or they are "
            "coherent, too close or off the calibrated cut; or the ports are in another order.",
            ValidityWarning,
            stacklevel=2,
        )
    if compensate:
        warn_of_twins(cut, response, found, peak_db)
    angles = as_reported(cut, found)
    order = np.argsort(angles)
    return Bearings(angles[order], peak_db[order], hertz, cut, result.spectrum_db)
