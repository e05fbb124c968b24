"""Scoring methods on directions and frequencies left out of their fits, and choosing one."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcpkg._errors import InputError, ValidityWarning, unknown_name
from mcpkg._types import BoolArray, ComplexArray, RealArray
from mcpkg.calibration._interpolation import across_angle, across_frequency, relative_residual, unexplained
from mcpkg.calibration.cuts import ideal_response, search_grid, signed
from mcpkg.calibration.extraction import CutPatterns
from mcpkg.calibration.model import METHODS, Calibration, percent
from mcpkg.compensation import fit_wideband
from mcpkg.processing import music

# Gives C (frequency, port, port) from the directions that a mask selects.
MatrixFit = Callable[[BoolArray], ComplexArray]

DIRECT = "embedded-response"
# On an array about a wavelength across, 1 % moves a bearing by a tenth of a degree or two.
GOOD_RESIDUAL = 0.01
_GOOD_BEARING_DEG = 0.3
_MISTAKEN_DEG = 20
_POOR_RESIDUAL = 0.1
_FOLDS = 5


def check_method(method: str, supported: list[str], needs: str) -> None:
    if method not in ("auto", *METHODS):
        raise unknown_name("method", method, ("auto", *METHODS))
    if method not in ("auto", *supported):
        raise InputError(f"This input supports {', '.join(supported)}, but not {method}. {needs}")


def score(
    data: CutPatterns, fit: MatrixFit | None, *, stride: int = 1, bearings: bool = True
) -> tuple[RealArray, RealArray]:
    """Residual (frequency,) and bearing error (direction,) of a matrix fit, or else of a spline.

    Every fifth direction is left out in turn. The ends of a sector always stay in.
    """
    cut, response, middle = data.cut, data.response, data.frequency.size // 2
    angles, closed, grid = cut.angles_deg, cut.closed, search_grid(cut)
    ideal = ideal_response(cut, data.positions, data.frequency, angles)
    ideal_grid = ideal_response(cut, data.positions, data.frequency[middle], grid)
    fold_of = np.arange(angles.size) % _FOLDS
    if not closed:
        fold_of[[0, -1]] = -1
    missed, error = np.zeros(data.frequency.size), np.full(angles.size, np.nan)
    for fold in np.unique(fold_of[fold_of >= 0]):
        out = fold_of == fold
        if fit is None:
            local = (response / ideal)[..., ~out]
            predicted = across_angle(angles[~out], closed, local, angles[out], stride) * ideal[..., out]
            searched = across_angle(angles[~out], closed, local[middle], grid, stride) * ideal_grid
        else:
            coupling = np.linalg.pinv(fit(~out))
            predicted, searched = coupling @ ideal[..., out], coupling[middle] @ ideal_grid
        missed += unexplained(response[..., out], predicted).sum(axis=-1)
        out &= response[middle].any(axis=0)
        if bearings and out.any():
            # One snapshot a source, turned so that no row can be mistaken for real-valued data.
            sources = np.exp(0.7j) * response[middle].T[out, :, None]
            error[out] = signed(music(sources, searched, grid, 1).bearings_deg[:, 0] - angles[out])
    return np.sqrt(missed / np.sum(np.abs(response[..., fold_of >= 0]) ** 2, axis=(1, 2))), error


def _smoothing_stride(data: CutPatterns) -> int:
    """Samples to a knot of the spline that best predicts directions left out: 1 unless the data are noisy.

    A spline through every noisy sample gives each source several peaks, which can hide a second source.
    """
    best, least = 1, score(data, None, bearings=False)[0].mean()
    for stride in (3, 6, 12, 24, 48, 96):
        if data.cut.angles_deg.size < 8 * stride or least < GOOD_RESIDUAL / 100:
            break
        residual = score(data, None, stride=stride, bearings=False)[0].mean()
        if residual >= least:
            break
        best, least = stride, residual
    return best


def _smoothed(data: CutPatterns, stride: int) -> ComplexArray:
    angles = data.cut.angles_deg
    ideal = ideal_response(data.cut, data.positions, data.frequency, angles)
    smooth = across_angle(angles, data.cut.closed, data.response / ideal, angles, stride) * ideal
    return smooth * np.exp(1j * np.angle(np.vecdot(smooth.mT, data.response.mT)))[:, None]


def select(data: CutPatterns, fits: dict[str, MatrixFit], method: str) -> Calibration:
    """Score the matrices in `fits` and the embedded response, and keep `method` or else the best."""
    candidates: dict[str, MatrixFit | None] = {name: fits[name] for name in METHODS if name in fits}
    if data.positions is not None:
        identity = np.eye(len(data.positions), dtype=complex)
        candidates = {"none": lambda _: np.tile(identity, (data.frequency.size, 1, 1)), **candidates}
    stride = _smoothing_stride(data)
    scores = {name: score(data, fit, stride=stride) for name, fit in (candidates | {DIRECT: None}).items()}
    worst = {name: float(residual.max()) for name, (residual, _) in scores.items()}
    method, reason = _choose(worst, {name: error for name, (_, error) in scores.items()}, method)
    if worst[method] > _POOR_RESIDUAL:
        message = (
            f"The calibration leaves a residual of {percent(worst[method])}, so bearings will be poor. Use "
            "the automatic method, patterns with finer steps and less noise, or a narrower sector."
        )
        warnings.warn(message, ValidityWarning, stacklevel=3)
    matrix = None if method == DIRECT else fits[method](np.ones(data.cut.angles_deg.size, dtype=bool))
    response = data.response
    if method == DIRECT and stride > 1:
        response = _smoothed(data, stride)
        reason += f" It is noisy, so it is smoothed over about {stride} samples."
    if mistaken := int(np.sum(np.abs(scores[method][1]) > _MISTAKEN_DEG)):
        reason += (
            f" But {mistaken} of {data.cut.angles_deg.size} directions are taken for another, over "
            f"{_MISTAKEN_DEG} deg away: the array may have grating lobes or mirror images."
        )
    calibration = Calibration(
        method,
        data.frequency,
        data.positions,
        data.cut,
        matrix,
        response,
        residual={name: residual for name, (residual, _) in scores.items()},
        bearing_error_deg={name: error for name, (_, error) in scores.items()},
        notes=(*data.notes, f"Method: {method}. {reason}"),
    )
    return fit_across_frequency(calibration)


def _choose(worst: dict[str, float], errors: dict[str, RealArray], method: str) -> tuple[str, str]:
    matrices = [name for name in worst if name not in ("none", DIRECT)]
    if not matrices:
        return DIRECT, "Without positions there is no ideal array for a matrix to restore."
    least = min(worst[name] for name in matrices)
    best = next(name for name in matrices if worst[name] <= least + 1e-6)
    verdict = f"No single matrix will do: the best, by {best}, leaves a residual of {percent(least)}"
    # Near the ends of a line, a residual that is harmless elsewhere moves a bearing a long way.
    astray = {name: int(np.sum(np.abs(errors[name]) > _GOOD_BEARING_DEG)) for name in (best, DIRECT)}
    loses_bearings = least > GOOD_RESIDUAL / 10 and astray[best] > astray[DIRECT] + 0.02 * errors[best].size
    if loses_bearings:
        verdict += (
            f" and puts {astray[best]} of {errors[best].size} bearings over {_GOOD_BEARING_DEG} deg out"
        )
    direct_is_better = worst[DIRECT] < 0.8 * least and (least > GOOD_RESIDUAL or loses_bearings)
    if method != "auto":
        return method, "It was asked for." + (f" {verdict}." if direct_is_better else "")
    if direct_is_better:
        return DIRECT, f"{verdict}. The embedded response is therefore used directly."
    reason = "No other matrix that this input supports does better. " if matrices[1:] else ""
    reason += f"Its residual is {percent(least)}"
    if least <= GOOD_RESIDUAL:
        return best, f"{reason}, so one matrix serves all these directions."
    return (
        best,
        f"{reason}. Interpolating the patterns is hardly better, which points to noise or coarse steps.",
    )


def fit_across_frequency(calibration: Calibration) -> Calibration:
    """Choose the wideband model by leaving out every other frequency, and note how well it does."""
    frequency = calibration.frequency
    if frequency.size < 3:
        note = "Across frequency: two samples are joined by a straight line, which nothing here can check."
        return replace(calibration, notes=calibration.notes + (note,) * (frequency.size - 1))
    out = np.arange(frequency.size) % 2 == 1
    out[-1] = False
    errors: dict[str, float] = {}
    if calibration.matrix is not None:
        # A rational fit follows a resonance between sparse samples; on a dense sweep it only costs time.
        rational = 9 <= frequency.size <= 64 and calibration.ports <= 16
        for name in ("spline", "pchip", "aaa")[: 2 + rational]:
            with warnings.catch_warnings(action="ignore", category=ValidityWarning):  # only a trial
                model = fit_wideband(frequency[~out], calibration.matrix[~out], name)(frequency[out])
            true, fitted = (c.reshape(len(c), -1, 1) for c in (calibration.matrix[out], model))
            errors[name] = float(relative_residual(true, fitted).max())
            if errors[name] < 1e-3:
                break
    elif calibration.response is not None:
        cut = calibration.cut
        local = calibration.response / ideal_response(cut, calibration.positions, frequency, cut.angles_deg)
        fitted = across_frequency(frequency[~out], local[~out], frequency[out])
        errors["spline"] = float(relative_residual(local[out], fitted).max())
    best = min(errors, key=errors.__getitem__)
    note = f"Across frequency: {best}, within {percent(errors[best])} when every other frequency is left out."
    if errors[best] > _POOR_RESIDUAL:
        message = f"{note} Trust it only at the sampled frequencies, or sample the band more finely."
        warnings.warn(message, ValidityWarning, stacklevel=4)
    return replace(calibration, wideband=best, notes=(*calibration.notes, note))
