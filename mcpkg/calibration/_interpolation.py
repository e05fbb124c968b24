"""Interpolating an embedded response, and measuring how far one response is from another."""

import numpy as np
from scipy.interpolate import CubicSpline, make_lsq_spline

from mcpkg._types import ComplexArray, RealArray


def _spline(x: RealArray, vectors: ComplexArray, wanted: RealArray, stride: int = 1) -> ComplexArray:
    """Interpolate (x, ..., port) vectors, up to a phase that their ports share.

    That phase carries no bearing, but a distant origin or a long cable can make it turn too
    fast to interpolate, so it is taken out first. A `stride` above 1 smooths: the spline then has a
    knot at every `stride`-th sample only, and is fitted by least squares.
    """
    turn = np.angle(np.vecdot(vectors[:-1], vectors[1:]))
    shared = np.concatenate([np.zeros_like(turn[:1]), turn.cumsum(axis=0)])
    vectors = vectors * np.exp(-1j * shared)[..., None]
    if stride == 1:
        return CubicSpline(x, vectors)(wanted)
    knots = np.r_[[x[0]] * 4, x[stride:-stride:stride], [x[-1]] * 4]
    fit = make_lsq_spline(x, vectors.reshape(x.size, -1), knots)
    return fit(wanted).reshape(-1, *vectors.shape[1:])


def across_angle(
    angles: RealArray, closed: bool, local: ComplexArray, wanted: RealArray, stride: int = 1
) -> ComplexArray:
    """A (..., port, direction) response, less the phase of each port's position, at other angles."""
    vectors = np.moveaxis(local, -1, 0)
    if closed:
        wanted = angles[0] + (wanted - angles[0]) % 360
        turns, index = np.divmod(np.arange(-8 * stride, angles.size + 8 * stride + 1), angles.size)
        angles, vectors = angles[index] + 360 * turns, vectors[index]
    return np.moveaxis(_spline(angles, vectors, wanted, stride), 0, -1)


def across_frequency(frequency: RealArray, local: ComplexArray, wanted: RealArray) -> ComplexArray:
    """A (frequency, port, direction) response, less the phase of each port's position, at others."""
    return _spline(frequency / frequency[0], local.mT, wanted / frequency[0]).mT


def unexplained(response: ComplexArray, model: ComplexArray) -> RealArray:
    """(..., direction) power of `response` that no multiple of `model` accounts for.

    Bearings depend only on the ratios between ports, so each direction may have its own factor.
    """
    power = np.sum(np.abs(model) ** 2, axis=-2, keepdims=True)
    factor = np.sum(model.conj() * response, axis=-2, keepdims=True) / np.where(power > 0, power, 1)
    return np.sum(np.abs(response - factor * model) ** 2, axis=-2)


def relative_residual(response: ComplexArray, model: ComplexArray) -> RealArray:
    """(...) RMS of the unexplained part, as a fraction of the response."""
    return np.sqrt(unexplained(response, model).sum(axis=-1) / np.sum(np.abs(response) ** 2, axis=(-2, -1)))
