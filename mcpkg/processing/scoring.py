"""Estimated bearings against the truth, with every trial counted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mcpkg._checks import finite
from mcpkg._errors import InputError
from mcpkg._types import BoolArray, RealArray

_WIDEST_TOLERANCE_DEG = 10.0


@dataclass(frozen=True)
class BearingScore:
    """Errors of a set of trials. The summaries are taken over the first axis, the trials.

    Attributes
    ----------
    error_deg : (trial, ..., source) float
        Estimate minus truth in degrees, from -180 to 180, in the order of the true bearings. In a trial with
        too few peaks each source takes the nearest, and with no peak at all its error is 180°.
    resolved : (trial, ...) bool
        True where every source has a peak of its own within the tolerance.
    """

    error_deg: RealArray
    resolved: BoolArray

    @property
    def resolved_fraction(self) -> RealArray:
        """(...) share of the trials that resolved the sources."""
        return self.resolved.mean(axis=0)

    @property
    def bias_deg(self) -> RealArray:
        """(..., source) mean error over all trials, in degrees."""
        return self.error_deg.mean(axis=0)

    @property
    def rmse_deg(self) -> RealArray:
        """(...) root-mean-square error over the sources and all trials, resolved or not, in degrees."""
        return np.sqrt(np.mean(self.error_deg**2, axis=(0, -1)))


def score_bearings(
    bearings_deg: ArrayLike, true_deg: ArrayLike, *, tolerance_deg: float | None = None
) -> BearingScore:
    """Pair estimates with sources so that the squared error round the circle is least.

    Parameters
    ----------
    bearings_deg : (trial, ..., source) float
        Estimates in degrees, in any order, with NaN for a missing peak: `MusicResult.bearings_deg`.
        A 1-D list is one trial.
    true_deg : float or (source,) float
        True bearings in degrees.
    tolerance_deg : float, optional
        A source is resolved when its error is below this. The default is half the smallest separation of
        the true bearings, and at most 10°.

    Returns
    -------
    BearingScore
    """
    truth = np.atleast_1d(finite("true_deg", true_deg)) % 360
    try:
        found = np.atleast_2d(np.asarray(bearings_deg, dtype=float))
    except (TypeError, ValueError):
        raise InputError("bearings_deg must be an array of degrees, such as result.bearings_deg.") from None
    if truth.ndim != 1 or found.size == 0 or found.shape[-1] != truth.size or np.isinf(found).any():
        raise InputError(
            "bearings_deg must be (trial, ..., source), finite or NaN, and true_deg (source,); "
            f"got shapes {found.shape} and {truth.shape}."
        )
    order = np.argsort(truth)
    if tolerance_deg is None:
        separation = np.diff(truth[order], append=truth.min() + 360).min()
        tolerance_deg = min(separation / 2, _WIDEST_TOLERANCE_DEG)
    if finite("tolerance_deg", tolerance_deg).ndim:
        raise InputError("tolerance_deg must be one number, which serves every source.")
    if tolerance_deg <= 0:
        raise InputError("The true bearings must differ from each other, and tolerance_deg must be positive.")

    # On a circle the best pairing keeps the cyclic order, so only the rotations need be tried.
    found = np.sort(found % 360, axis=-1)
    rotated = np.stack([np.roll(found, shift, axis=-1) for shift in range(truth.size)], axis=-2)
    errors = (rotated - truth[order] + 180) % 360 - 180
    errors[np.isnan(errors)] = 180
    best = np.argmin(np.sum(errors**2, axis=-1, keepdims=True), axis=-2, keepdims=True)
    nearest = np.argmin(np.abs(errors), axis=-2, keepdims=True)
    complete = ~np.isnan(found[..., -1])
    error = np.take_along_axis(errors, np.where(complete[..., None, None], best, nearest), axis=-2)[..., 0, :]
    resolved = complete & (np.abs(error) < tolerance_deg).all(axis=-1)
    return BearingScore(error[..., np.argsort(order)], resolved)
