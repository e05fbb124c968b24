"""The cost of a flat-top design (Li et al. 2009, eq. 9), and one search for its minimum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution, minimize

from mcpkg._types import BoolArray, ComplexArray, IntArray, RealArray
from mcpkg.synthesis.metrics import FLOOR, decibels
from mcpkg.synthesis.switching import Switching, pulse_harmonics

# The paper gives no weights. With these, breaking the mask costs more than it gains in sidebands.
TOP_WEIGHT, SIDELOBE_WEIGHT = 300.0, 10.0
POPULATION = 64


@dataclass(frozen=True, eq=False)
class MaskCost:
    """A candidate holds every port's duty, then its phase, then (if staggered) its start, all in turns."""

    patterns: ComplexArray
    top: BoolArray
    sides: BoolArray
    ripple_db: float
    sidelobe_db: float
    orders: IntArray
    staggered: bool

    def __call__(self, candidates: RealArray) -> RealArray:
        """The cost of each of (..., unknown) candidates."""
        carrier, sidebands = self._magnitudes(candidates)
        peak = np.maximum(carrier.max(-1, keepdims=True), FLOOR)
        # The desired pattern is the nearest one within the ripple allowed.
        sag = np.maximum(10 ** (-self.ripple_db / 20) - carrier[..., self.top] / peak, 0)
        sidelobe = decibels((carrier[..., self.sides] / peak).max(-1))
        return (
            TOP_WEIGHT * np.linalg.norm(sag, axis=-1)
            + SIDELOBE_WEIGHT * np.maximum(sidelobe - self.sidelobe_db, 0)
            + decibels(sidebands.max(-1) / peak[..., 0])
        )

    def switching(self, candidate: RealArray) -> Switching:
        """Settings with the phase and instant of the longest pulse as origins."""
        duty, phase, start = self._split(candidate)
        longest = duty.argmax()
        phase_deg = 360 * ((phase - phase[longest] + 0.5) % 1 - 0.5)
        # A port that is never on has no phase or start to speak of.
        duty = np.clip(duty, 0, 1).round(9)
        return Switching(duty, np.where(duty, phase_deg, 0), np.where(duty, start - start[longest], 0))

    def search(
        self, rng: np.random.Generator, generations: int, report: Callable[[float], None]
    ) -> RealArray:
        """One run of differential evolution, then a polish. `report` is given each step's best cost."""

        def after_generation(intermediate_result: OptimizeResult) -> None:
            report(float(intermediate_result.fun))

        unknowns = len(self.patterns) * (3 if self.staggered else 2)
        evolved = differential_evolution(
            lambda population: self(population.T),
            [(0, 1)] * unknowns,
            init=rng.random((POPULATION, unknowns)),
            maxiter=generations,
            mutation=(0.4, 0.9),
            recombination=0.9,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
            callback=after_generation,
        ).x
        best = self.polish(evolved)
        report(float(self(best)))
        return best

    def polish(self, candidate: RealArray) -> RealArray:
        """The nearby minimum, if it costs less, with the cost's kinks turned into smooth constraints.

        Three more unknowns bound the carrier's peak, the sideband level and the mask's violation.
        """
        floor, ceiling = 10 ** (-self.ripple_db / 20), 10 ** (self.sidelobe_db / 20)
        carrier, sidebands = self._magnitudes(candidate)
        scale = max(carrier.max(), FLOOR)

        def margins(unknowns: RealArray) -> RealArray:
            peak, level, violation = np.split(unknowns[..., -3:], 3, axis=-1)
            carrier, sidebands = (part / (scale * peak) for part in self._magnitudes(unknowns[..., :-3]))
            below = np.where(self.sides, ceiling + violation, 1) - carrier
            return np.concatenate([below, carrier[..., self.top] - floor + violation, level - sidebands], -1)

        def slopes(unknowns: RealArray) -> RealArray:
            values = margins(unknowns + 1e-7 * np.eye(len(unknowns) + 1, len(unknowns)))
            return (values[:-1] - values[-1]).T / 1e-7

        ports = len(self.patterns)
        first = np.r_[candidate, 1, sidebands.max() / scale, 0]
        first[-1] = -min(margins(first).min(), 0)
        price = np.r_[np.zeros(len(candidate) + 1), 1, 20]
        polished = minimize(
            lambda unknowns: price @ unknowns,
            first,
            jac=lambda _: price,
            method="SLSQP",
            bounds=[(0, 1)] * ports + [(-2, 3)] * (len(candidate) - ports) + [(0.05, 20), (0, 20), (0, 1)],
            constraints={"type": "ineq", "fun": margins, "jac": slopes},
            options={"maxiter": 60, "ftol": 1e-5},
        ).x[:-3]
        usable = np.isfinite(polished).all() and polished[:ports].any()
        return polished if usable and self(polished) < self(candidate) else candidate

    def _split(self, candidates: RealArray) -> tuple[RealArray, RealArray, RealArray]:
        duty, phase, start = np.split(candidates, [len(self.patterns), 2 * len(self.patterns)], axis=-1)
        return duty, phase, start if self.staggered else np.zeros_like(duty)

    def _magnitudes(self, candidates: RealArray) -> tuple[RealArray, RealArray]:
        """The carrier in each direction, and all sidebands, end to end, in every other direction."""
        duty, phase, start = self._split(candidates)
        phasors = np.exp(2j * np.pi * phase)
        harmonics = pulse_harmonics(duty[..., None, :], start[..., None, :], self.orders[:, None])
        sidebands = (harmonics * phasors[..., None, :]).reshape(-1, duty.shape[-1]) @ self.patterns[:, ::2]
        return np.abs((duty * phasors) @ self.patterns), np.abs(sidebands).reshape(*duty.shape[:-1], -1)
