"""From imported patterns to one response for each port and direction."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mcpkg._checks import finite
from mcpkg._errors import InputError, ValidityWarning, unknown_name
from mcpkg._types import ComplexArray, RealArray
from mcpkg.calibration._origin import find_phase_origin, warn_if_local
from mcpkg.calibration.cuts import (
    FEWEST_ANGLES,
    SAME_ANGLE_DEG,
    Cut,
    choose_sector,
    ideal_response,
    is_vertical_line,
    long_axis,
    signed,
)
from mcpkg.em import SPEED_OF_LIGHT
from mcpkg.em.geometry import points

if TYPE_CHECKING:
    from mcpkg.io import Patterns

POLARISATIONS = ("theta", "phi", "left", "right", "ludwig-x", "ludwig-y")
PHASE_ORIGINS = ("common", "element")


@dataclass(frozen=True, eq=False)
class CutPatterns:
    """Embedded patterns along one cut, in one polarisation, with one phase origin.

    Attributes
    ----------
    frequency : (frequency,) float
        Hz.
    positions : (port, 3) float or None
        Metres.
    cut : Cut
    response : (frequency, port, direction) complex
        At ``cut.angles_deg``, as the files scale it. By reciprocity it serves to receive and to transmit.
    polarisation : str
    notes : tuple of str
        What was chosen, and why.
    """

    frequency: RealArray
    positions: RealArray | None
    cut: Cut
    response: ComplexArray
    polarisation: str
    notes: tuple[str, ...] = ()


def extract_cut(
    patterns: Patterns,
    positions: ArrayLike | None = None,
    *,
    theta_deg: float | None = None,
    phi_deg: float | None = None,
    sector_deg: ArrayLike | None = None,
    polarisation: str = "auto",
    phase_origin: str = "auto",
) -> CutPatterns:
    """Take one cut and polarisation from imported patterns, for calibration or synthesis.

    Parameters
    ----------
    patterns : Patterns
    positions : (port, 2) or (port, 3), optional
        Metres, in the patterns' axes. Without them the phase origin must be common.
    theta_deg, phi_deg : float, optional
        Give θ for an azimuth cut or φ for an elevation cut. The default is the horizon or, if the
        elements point along z or stand in a vertical line, the elevation cut along the array.
    sector_deg : (float, float), optional
        First and last angle. The default is all of the cut, less one side of a line array and any
        ends more than 20 dB below the peak.
    polarisation : str
        ``"theta"``, ``"phi"``, circular ``"left"`` or ``"right"``, or Ludwig-3 ``"ludwig-x"`` or
        ``"ludwig-y"``. The default is the strongest.
    phase_origin : str
        ``"common"`` to all ports, or at each ``"element"``. The default reads it from the data.
        A choice that the data contradict is obeyed, with a warning.

    Returns
    -------
    CutPatterns
    """
    if phase_origin not in ("auto", *PHASE_ORIGINS):
        raise unknown_name("phase origin", phase_origin, ("auto", *PHASE_ORIGINS))
    if polarisation not in ("auto", *POLARISATIONS):
        raise unknown_name("polarisation", polarisation, ("auto", *POLARISATIONS))
    frequency = patterns.frequency
    places = checked_positions(positions, patterns.e_theta.shape[1], frequency)
    kind, fixed_deg = given_cut(theta_deg, phi_deg) or _default_cut(patterns, places)
    whole, components = cut_components(patterns, kind, fixed_deg)

    strength = {name: np.sum(np.abs(polarised(whole, components, name)) ** 2) for name in POLARISATIONS}
    total = strength["theta"] + strength["phi"]
    if polarisation == "auto":
        # θ and φ are the file's own components, so another must be clearly stronger to be chosen.
        polarisation = max(
            strength, key=lambda name: strength[name] * (1.5 if name in ("theta", "phi") else 1)
        )
    response = polarised(whole, components, polarisation)
    silent = np.argwhere(np.abs(response).max(axis=-1) <= 1e-9 * np.abs(components).max())
    if silent.size:
        raise InputError(
            f"Port {silent[0, 1] + 1} has no {polarisation} component in the {kind} cut at {fixed_deg:g} deg "
            f"and {frequency[silent[0, 0]]:g} Hz. Choose another polarisation or cut."
        )
    power = np.sum(np.abs(response) ** 2, axis=(0, 1))
    index, cut, notes = choose_sector(whole, power, places, SPEED_OF_LIGHT / frequency[-1], sector_deg)
    response = response[..., index]
    notes.append(
        f"Polarisation: {polarisation}, with {strength[polarisation] / total:.0%} of the cut's power."
    )

    if places is not None:
        phase_origin, why = find_phase_origin(cut, response, places, frequency, phase_origin)
        if phase_origin == "element":
            response = response * ideal_response(cut, places, frequency, cut.angles_deg)
        notes.append(f"Phase origin: {'at each element' if phase_origin == 'element' else 'common'}, {why}.")
    elif phase_origin == "element":
        raise InputError("Patterns with their phase origin at each element need the elements' positions.")
    else:
        if phase_origin == "auto":
            warn_if_local(cut, response)
        notes.append("Phase origin: taken as common, which cannot be checked without positions.")
    return CutPatterns(frequency, places, cut, response, polarisation, tuple(notes))


def checked_positions(positions: ArrayLike | None, ports: int, frequency: RealArray) -> RealArray | None:
    if ports < 2:
        raise InputError("This is one port, and an array needs two or more. Give one pattern for each port.")
    if positions is None:
        return None
    places = points(positions)
    if len(places) != ports:
        raise InputError(f"There are {len(places)} positions for {ports} ports. Give one for each, in order.")
    wavelengths = np.ptp(places, axis=0).max() * frequency[0] / SPEED_OF_LIGHT
    if wavelengths > 5 * ports:
        message = f"The array is {wavelengths:.0f} wavelengths across. Are its positions really in metres?"
        warnings.warn(message, ValidityWarning, stacklevel=3)
    return places


def given_cut(theta_deg: float | None, phi_deg: float | None) -> tuple[str, float] | None:
    if theta_deg is not None and phi_deg is not None:
        raise InputError("Give theta for an azimuth cut or phi for an elevation cut, not both.")
    if theta_deg is not None:
        if not 0 < finite("theta_deg", theta_deg) < 180:
            raise InputError(f"An azimuth cut needs theta between 0 and 180 deg, from +z; got {theta_deg:g}.")
        return "azimuth", float(theta_deg)
    return None if phi_deg is None else ("elevation", float(finite("phi_deg", phi_deg)) % 360)


def cut_components(patterns: Patterns, kind: str, fixed_deg: float) -> tuple[Cut, ComplexArray]:
    """All that the patterns hold of a cut, and its θ and φ components (2, frequency, port, direction)."""
    name, axis = ("theta", patterns.theta_deg) if kind == "azimuth" else ("phi", patterns.phi_deg)
    offset = np.abs(signed(axis - fixed_deg))
    near = np.flatnonzero(offset < SAME_ANGLE_DEG)
    far = np.flatnonzero(offset > 180 - SAME_ANGLE_DEG) if kind == "elevation" else near[:0]
    if not near.size and not far.size:
        nearest = axis[np.argmin(offset)]
        raise InputError(
            f"The patterns have no cut at {name} = {fixed_deg:g} deg; the nearest is {nearest:g}."
        )
    fields = (patterns.e_theta, patterns.e_phi)
    if kind == "azimuth":
        return Cut(kind, fixed_deg, patterns.phi_deg), np.stack([field[:, :, near[0]] for field in fields])

    theta = patterns.theta_deg
    angles = [theta] * near.size
    halves = [np.stack([field[..., column] for field in fields]) for column in near]
    for column in far:
        # Both unit vectors reverse across a pole; undoing that keeps the response smooth.
        keep = np.flatnonzero((theta > 0) & (theta < 180) | (not near.size))[::-1]
        angles.insert(0, -theta[keep])
        halves.insert(0, -np.stack([field[..., keep, column] for field in fields]))
    return Cut(kind, fixed_deg, np.concatenate(angles)), np.concatenate(halves, axis=-1)


def polarised(cut: Cut, components: ComplexArray, polarisation: str) -> ComplexArray:
    phi = np.radians(cut.angles_deg if cut.kind == "azimuth" else cut.fixed_deg)
    cos, sin, half = np.cos(phi), np.sin(phi), np.sqrt(0.5)
    weights: dict[str, tuple[complex | RealArray, complex | RealArray]] = {
        "theta": (1, 0),
        "phi": (0, 1),
        "left": (half, -1j * half),
        "right": (half, 1j * half),
        "ludwig-x": (cos, -sin),
        "ludwig-y": (sin, cos),
    }
    return weights[polarisation][0] * components[0] + weights[polarisation][1] * components[1]


def _default_cut(patterns: Patterns, positions: RealArray | None) -> tuple[str, float]:
    theta, phi = patterns.theta_deg, patterns.phi_deg
    middle = patterns.frequency.size // 2
    power = np.sum(np.abs(patterns.e_theta[middle]) ** 2 + np.abs(patterns.e_phi[middle]) ** 2, axis=0)
    horizon = int(np.argmin(np.abs(theta - 90)))
    polar = power[np.abs(theta - 90) >= 60].mean(axis=1).max(initial=0) > 1.5 * power[horizon].mean()
    if theta.size < FEWEST_ANGLES / 2 or (
        phi.size >= FEWEST_ANGLES and not polar and not is_vertical_line(positions)
    ):
        return "azimuth", float(theta[horizon])
    if positions is None or is_vertical_line(positions):
        wanted = phi[np.argmax(power.sum(axis=0) >= 0.99 * power.sum(axis=0).max())]
    else:
        # A square or a ring has no long axis, and is cut along x.
        spread = np.linalg.svd(positions[:, :2] - positions[:, :2].mean(axis=0), compute_uv=False)
        x, y = long_axis(positions[:, :2]) if spread[0] > 1.1 * spread[1] else (1, 0)
        wanted = np.degrees(np.arctan2(y, x))
    return "elevation", float(phi[np.argmin(np.abs(signed(2 * (phi - wanted))).round(3))] % 180)
