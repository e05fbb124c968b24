"""A calibration from each kind of input: patterns, S-parameters, or the dimensions of wires."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from mcpkg._checks import frequencies
from mcpkg._errors import InputError, ValidityWarning, unknown_name
from mcpkg._types import BoolArray, ComplexArray, RealArray
from mcpkg.calibration._selection import DIRECT, MatrixFit, check_method, fit_across_frequency, score, select
from mcpkg.calibration.cuts import (
    SAME_ANGLE_DEG,
    Cut,
    choose_sector,
    ideal_response,
    is_vertical_line,
    signed,
)
from mcpkg.calibration.extraction import CutPatterns, checked_positions, cut_components, given_cut, polarised
from mcpkg.calibration.model import Calibration, band_text
from mcpkg.compensation import (
    moment_method_matrix,
    open_circuit_matrix,
    receiving_impedance_matrix,
    reconstruct_patterns,
)
from mcpkg.em import SPEED_OF_LIGHT, Solution, WireArray

if TYPE_CHECKING:
    from mcpkg.io import Patterns, SParameters

_ISOLATED = ("auto", "isotropic", "estimated")
_NEEDS = (
    "Reconstruction needs patterns and positions, open-circuit needs S-parameters, and moment-method and "
    "receiving-impedance need a wire array and an azimuth cut."
)


def calibrate_patterns(
    patterns: CutPatterns,
    *,
    method: str = "auto",
    isolated: Patterns | str = "auto",
    network: SParameters | None = None,
    load: complex | None = None,
) -> Calibration:
    """Calibrate from embedded patterns, with a matrix if one will do and directly if not.

    Parameters
    ----------
    patterns : CutPatterns
        From `extract_cut`.
    method : str
        ``"reconstruction"``, ``"embedded-response"`` or, with `network`, ``"open-circuit"``. The default
        is the best matrix, unless it leaves over 1 % or loses bearings and the embedded response does better.
    isolated : Patterns or str
        The pattern that every element should have after compensation: that of one element alone at
        the origin, ``"isotropic"``, or ``"estimated"`` from the array. By default the better of those two.
    network : SParameters, optional
        Adds the open-circuit method to those tried.
    load : complex, optional
        Its terminations in ohms; by default the network's reference impedance.

    Returns
    -------
    Calibration
    """
    fits: dict[str, MatrixFit] = {}
    if isinstance(isolated, str) and isolated not in _ISOLATED:
        raise unknown_name("isolated pattern", isolated, _ISOLATED)
    if patterns.positions is not None:
        patterns, fits["reconstruction"] = _reconstruction(patterns, isolated)
        if network is not None:
            matrix = _open_circuit_at(network, load, patterns.frequency, patterns.response.shape[1])
            fits["open-circuit"] = lambda _: matrix
    elif network is not None or isolated != "auto":
        raise InputError(
            "S-parameters or an isolated pattern can be set beside the patterns only with positions."
        )
    check_method(method, [*fits, DIRECT], _NEEDS)
    return select(patterns, fits, method)


def calibrate_network(
    network: SParameters,
    positions: ArrayLike | None = None,
    *,
    method: str = "auto",
    load: complex | None = None,
    theta_deg: float | None = None,
    phi_deg: float | None = None,
    sector_deg: ArrayLike | None = None,
) -> Calibration:
    """Calibrate from S-parameters alone, by the open-circuit method.

    Parameters
    ----------
    network : SParameters
        With its reference planes at the feeds. A sample at 0 Hz is dropped.
    positions : (port, 2) or (port, 3), optional
        Metres. The matrix does not depend on them, but bearings do.
    method : str
        ``"auto"`` or ``"open-circuit"``.
    load : complex, optional
        The terminations in ohms; by default the reference impedance.
    theta_deg, phi_deg, sector_deg : optional
        Where bearings will be sought, as in `extract_cut`.

    Returns
    -------
    Calibration
    """
    check_method(method, ["open-circuit"], _NEEDS)
    used = network.frequency > 0
    if not used.any():
        raise InputError("The S-parameters are for 0 Hz only. Export them at the array's frequencies.")
    frequency = network.frequency[used]
    places = checked_positions(positions, network.scattering.shape[1], frequency)
    cut, notes = _even_cut(places, frequency, False, theta_deg, phi_deg, sector_deg)
    gain = np.linalg.matrix_norm(network.scattering[used], ord=2).max()
    if gain > 1.02:
        message = (
            f"The S-parameters have a gain of {gain:.2f}, which no passive array has. Check the analyser."
        )
        warnings.warn(message, ValidityWarning, stacklevel=2)
    notes += [
        "Method: open-circuit. It is the only one that S-parameters alone support. It suits small, thin "
        "elements, and needs the reference planes at their feeds.",
        "Residual: unknown, because that takes patterns. Give them as well to check this matrix.",
    ]
    if places is None:
        notes.append("Positions: none were given. The matrix holds without them, but bearings need them.")
    matrix = open_circuit_matrix(network.port_impedance, network.reference if load is None else load)[used]
    calibration = Calibration("open-circuit", frequency, places, cut, matrix, None, notes=tuple(notes))
    return fit_across_frequency(calibration)


def calibrate_wires(
    array: WireArray,
    frequency: ArrayLike,
    *,
    method: str = "auto",
    theta_deg: float | None = None,
    phi_deg: float | None = None,
    sector_deg: ArrayLike | None = None,
) -> Calibration:
    """Calibrate from the dimensions of a wire array, by solving it and trying every method.

    Parameters
    ----------
    array : WireArray
    frequency : float or (frequency,)
        Hz.
    method : str
        One of those of `Calibration`. The default is chosen as in `calibrate_patterns`.
    theta_deg, phi_deg, sector_deg : optional
        As in `extract_cut`.

    Returns
    -------
    Calibration
    """
    hertz = np.unique(frequencies(frequency))
    places = checked_positions(array.positions, len(array.positions), hertz)
    cut, notes = _even_cut(places, hertz, array.ground, theta_deg, phi_deg, sector_deg)
    by_model = ["moment-method", "receiving-impedance"] if cut.kind == "azimuth" else []
    check_method(method, [*by_model, "reconstruction", "open-circuit", DIRECT], _NEEDS)
    solution = array.solve(hertz)
    notes.append(
        "The response is simulated, so the residuals hold only as far as the array is built as described."
    )
    data = CutPatterns(hertz, places, cut, solution.receive(*cut.directions()), "theta", tuple(notes))
    data, reconstruction = _reconstruction(data, "auto")
    fits = {name: partial(_fixed, matrix) for name, matrix in _model_matrices(array, solution, cut).items()}
    return select(data, fits | {"reconstruction": reconstruction}, method)


def _fixed(matrix: ComplexArray, _: BoolArray) -> ComplexArray:
    return matrix


def _model_matrices(array: WireArray, solution: Solution, cut: Cut) -> dict[str, ComplexArray]:
    open_circuit = open_circuit_matrix(solution.port_impedance, solution.load)
    if cut.kind != "azimuth":
        return {"open-circuit": open_circuit}
    theta, alone = cut.fixed_deg, solution.isolated()
    with warnings.catch_warnings():
        # That these methods miss a scatterer shows in their residuals.
        warnings.filterwarnings("ignore", ".*unfed wire", ValidityWarning)
        moment = moment_method_matrix(solution, theta)
        receiving = receiving_impedance_matrix(array, solution.frequency, theta)
    # Each method restores its own quantity, which differs from port to port if the wires do.
    ideal = ideal_response(cut, array.positions, solution.frequency, np.zeros(1))
    voltage = alone.receive(0, theta)
    restored = {
        "moment-method": (moment, solution.port_excitation(0, theta)),
        "open-circuit": (open_circuit, open_circuit_matrix(alone.port_impedance, alone.load) @ voltage),
        "receiving-impedance": (receiving, voltage),
    }
    return {name: _scaled(matrix * ideal / own) for name, (matrix, own) in restored.items()}


def _even_cut(
    positions: RealArray | None,
    frequency: RealArray,
    ground: bool,
    theta_deg: float | None,
    phi_deg: float | None,
    sector_deg: ArrayLike | None,
) -> tuple[Cut, list[str]]:
    """A cut with even steps, fine enough for the array's size."""
    default = ("elevation", 0.0) if is_vertical_line(positions) else ("azimuth", 90.0)
    kind, fixed_deg = given_cut(theta_deg, phi_deg) or default
    wavelength = SPEED_OF_LIGHT / frequency[-1]
    size = 0 if positions is None else np.linalg.norm(np.ptp(positions, axis=0)) / wavelength
    count = 360 * int(np.clip(np.ceil(size / 8), 1, 10))
    angles = np.arange(count) * 360 / count
    if kind == "elevation":
        angles = np.sort(signed(angles))
        angles = angles[np.abs(angles) <= 90] if ground else angles
    _, cut, notes = choose_sector(
        Cut(kind, fixed_deg, angles), np.ones(angles.size), positions, wavelength, sector_deg
    )
    return cut, notes


def _open_circuit_at(
    network: SParameters, load: complex | None, frequency: RealArray, ports: int
) -> ComplexArray:
    if network.scattering.shape[1] != ports:
        raise InputError(
            f"The S-parameters have {network.scattering.shape[1]} ports and the patterns {ports}."
        )
    known = network.frequency
    if frequency[0] < known[0] * (1 - 1e-6) or frequency[-1] > known[-1] * (1 + 1e-6):
        raise InputError(
            f"The S-parameters cover {band_text(known)}, but the patterns {band_text(frequency)}."
        )
    matrix = open_circuit_matrix(network.port_impedance, network.reference if load is None else load)
    if known.size == 1:
        return np.repeat(matrix, frequency.size, axis=0)
    # The inverse is linear in S, so it stays smooth where Z has a pole.
    return np.linalg.pinv(
        make_interp_spline(known, np.linalg.pinv(matrix), k=min(3, known.size - 1))(frequency)
    )


def _reconstruction(data: CutPatterns, isolated: Patterns | str) -> tuple[CutPatterns, MatrixFit]:
    """The fit to the chosen isolated pattern, and `data` with a note of which that is."""
    response, ideal = (
        data.response,
        ideal_response(data.cut, data.positions, data.frequency, data.cut.angles_deg),
    )

    def fit(element: ComplexArray | None, used: BoolArray) -> ComplexArray:
        embedded, steering = response[..., used], ideal[..., used]
        shape = _estimate_element(embedded, steering) if element is None else element[..., used]
        # The cutoff is given so as not to warn: an undetermined matrix shows in its residual.
        matrix = reconstruct_patterns(embedded, shape * steering, cutoff=1e-6)
        return _scaled(matrix) if isinstance(isolated, str) else matrix

    fits = {
        "isotropic": partial(fit, np.ones(ideal.shape[-1], dtype=complex)),
        "estimated": partial(fit, None),
    }
    if not isinstance(isolated, str):
        name, chosen = "as given", partial(fit, _isolated_on_cut(isolated, data))
    else:
        name = isolated
        if name == "auto":
            residual = {key: score(data, one, bearings=False)[0].max() for key, one in fits.items()}
            name = "isotropic" if residual["isotropic"] <= residual["estimated"] + 1e-6 else "estimated"
        chosen = fits[name]
    return replace(data, notes=(*data.notes, f"Isolated pattern for reconstruction: {name}.")), chosen


def _estimate_element(embedded: ComplexArray, ideal: ComplexArray) -> ComplexArray:
    """A pattern (frequency, 1, direction) for all elements that combinations of the ports can reproduce.

    It starts as the mean element pattern, and is then projected in turn on what the ports can form
    and on patterns that all elements share. Few rounds are run, because the limit can be a narrow beam.
    """
    basis = np.linalg.qr(embedded.mT).Q.mT
    local = embedded * ideal.conj()
    # Cables may turn each port's phase, which would spoil a plain mean.
    weights = np.linalg.svd(local, full_matrices=False).U[..., :1]
    element = weights.conj().mT @ local
    for _ in range(20):
        element = np.mean((element * ideal) @ basis.conj().mT @ basis * ideal.conj(), axis=-2, keepdims=True)
        element /= np.linalg.norm(element, axis=-1, keepdims=True)
    return element


def _scaled(matrix: ComplexArray) -> ComplexArray:
    """C with a diagonal of RMS 1 that starts real, so that it is smooth across frequency."""
    diagonal = np.diagonal(matrix, axis1=-2, axis2=-1)
    scale = np.sqrt(np.mean(np.abs(diagonal) ** 2, axis=-1)) * np.exp(1j * np.angle(diagonal[..., 0]))
    return matrix / scale[..., None, None]


def _isolated_on_cut(isolated: Patterns, data: CutPatterns) -> ComplexArray:
    if isolated.e_theta.shape[1] != 1:
        raise InputError(f"The isolated pattern must be of one element, not {isolated.e_theta.shape[1]}.")
    cut, components = cut_components(isolated, data.cut.kind, data.cut.fixed_deg)
    same_angle = np.abs(signed(data.cut.angles_deg[:, None] - cut.angles_deg)) < SAME_ANGLE_DEG
    same_frequency = np.isclose(data.frequency[:, None], isolated.frequency, rtol=1e-6)
    if not (same_angle.any(axis=1).all() and same_frequency.any(axis=1).all()):
        raise InputError("The isolated pattern must hold every angle and frequency of the embedded patterns.")
    pattern = polarised(cut, components, data.polarisation)
    return pattern[same_frequency.argmax(axis=1)][..., same_angle.argmax(axis=1)]
