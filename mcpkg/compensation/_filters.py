"""A stable, causal filter bank that applies a wideband model to sampled signals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcpkg._checks import finite
from mcpkg._errors import InputError
from mcpkg._types import ComplexArray, RealArray
from mcpkg.compensation._wideband import WidebandModel

_DELAYS = (*range(33), 40, 48, 64, 96, 128)


@dataclass(frozen=True, eq=False)
class FilterBank:
    """Finite-impulse-response filters, one for each pair of ports. Made by `design_filter_bank`.

    Attributes
    ----------
    taps : (tap, port, port)
        Output i at sample n is the sum of ``taps[t, i, j] * input[j, n - t]``. Real for real
        signals, and complex at baseband.
    delay : int
        Samples by which the output lags the compensated signal.
    sample_rate, centre_frequency : float
        In Hz. The centre frequency is 0 for real signals.
    error : float
        Largest relative error of the matrix, in the Frobenius norm, across the band.
    """

    taps: NDArray[np.inexact]
    delay: int
    sample_rate: float
    centre_frequency: float
    error: float

    def apply(self, signals: ArrayLike) -> NDArray[np.inexact]:
        """Filter signals, starting from rest.

        Parameters
        ----------
        signals : (port, sample)
            Load voltages. To filter a stream in blocks, start each with the last ``len(taps) - 1``
            samples of the one before, and drop as many from the result.

        Returns
        -------
        (port, sample)
            The compensated signals, `delay` samples late.
        """
        signals = finite("signals", signals, complex if np.iscomplexobj(signals) else float)
        ports = self.taps.shape[-1]
        if signals.ndim != 2 or len(signals) != ports:
            raise InputError(f"signals must have shape ({ports}, sample), ports first; got {signals.shape}.")
        output = self.taps[0] @ signals
        for lag, tap in enumerate(self.taps[1:], start=1):
            output[:, lag:] += tap @ signals[:, :-lag]
        return output

    def response(self, frequency: ArrayLike) -> ComplexArray:
        """Transfer matrix with the delay taken out, which in the band approximates the model.

        Parameters
        ----------
        frequency : float or (frequency,)
            Radio frequency in Hz, inside the band or not.

        Returns
        -------
        (..., port, port) complex
        """
        cycles = (finite("frequency", frequency) - self.centre_frequency) / self.sample_rate
        return np.tensordot(_tap_phases(cycles, self.delay), self.taps, axes=1)


def design_filter_bank(
    model: WidebandModel, sample_rate: float, *, centre_frequency: float = 0, tolerance: float = 1e-3
) -> FilterBank:
    """A short FIR filter bank that follows a wideband model, after a delay.

    A compensation matrix is not causal in general, and rational fits to it have unstable poles.
    Filters without feedback are always stable, and a delay of half their length makes them
    causal. The taps are a least-squares fit in the band, with a penalty on their energy that
    limits the gain outside it. They are lengthened until they meet the tolerance.

    Parameters
    ----------
    model : WidebandModel
        Fitted to (frequency, port, port) matrices.
    sample_rate : float
        Of the signals, in Hz.
    centre_frequency : float
        The frequency, in Hz, that a complex (I/Q) receiver shifts to zero. Leave it at 0 for real
        signals sampled directly.
    tolerance : float
        Largest relative error of the matrix anywhere in the band.

    Returns
    -------
    FilterBank
    """
    sample_rate = float(finite("sample_rate", sample_rate))
    centre_frequency = float(finite("centre_frequency", centre_frequency))
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance is a relative error between 0 and 1; got {tolerance}.")
    reach = max(abs(edge - centre_frequency) for edge in model.band)
    if sample_rate <= 2 * reach:
        raise InputError(
            f"A sample_rate of {sample_rate:g} Hz aliases the band. Raise it above {2 * reach:g} Hz or, "
            "for I/Q samples, give the receiver's centre_frequency."
        )
    shape = model(model.band[0]).shape
    if len(shape) != 2:
        raise InputError(
            f"The model must be fitted to (frequency, port, port) matrices, not to {shape} entries."
        )

    real, best = centre_frequency == 0, np.inf
    for delay in _DELAYS:
        frequency = np.linspace(*model.band, 16 * delay + 129)
        phases = _tap_phases((frequency - centre_frequency) / sample_rate, delay)
        wanted = model(frequency).reshape(len(frequency), -1)
        # The constant part is one tap, free of the penalty, so an entry of 1 stays a pure delay.
        steady = wanted.real.mean(axis=0) if real else wanted.mean(axis=0)
        # Every other frequency is kept out of the fit, so the error also sees between its points.
        taps = _ridge_fit(phases[::2], wanted[::2] - steady, tolerance / 2, real=real)
        taps[delay] += steady
        size = np.maximum(np.linalg.norm(wanted, axis=1), np.finfo(float).tiny)
        error = float(np.max(np.linalg.norm(phases @ taps - wanted, axis=1) / size))
        if error <= tolerance:
            return FilterBank(taps.reshape(-1, *shape), delay, sample_rate, centre_frequency, error)
        best = min(best, error)
    raise InputError(
        f"Filters of up to {2 * _DELAYS[-1] + 1} taps reach an error of {best:.2g}, not {tolerance:g}. "
        "Raise the tolerance, fit a smoother model, or keep the band further from half the sample_rate."
    )


def _tap_phases(cycles_per_sample: RealArray, delay: int) -> ComplexArray:
    return np.exp(-2j * np.pi * np.multiply.outer(cycles_per_sample, np.arange(-delay, delay + 1)))


def _ridge_fit(
    design: ComplexArray, target: ComplexArray, weight: float, *, real: bool
) -> NDArray[np.inexact]:
    """Minimise the mean squared error plus ``weight**2`` times the energy of the solution."""
    rows, columns = design.shape
    if real:
        design, target = np.vstack([design.real, design.imag]), np.vstack([target.real, target.imag])
    penalised = np.vstack([design, weight * np.sqrt(rows) * np.eye(columns)])
    return np.linalg.pinv(penalised)[:, : len(target)] @ target
