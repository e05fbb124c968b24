"""Directions that an array cannot tell apart: grating lobes and mirror images."""

import warnings

import numpy as np
from scipy.signal import find_peaks

from mcpkg._errors import ValidityWarning
from mcpkg._types import ComplexArray, RealArray
from mcpkg.calibration._interpolation import unexplained
from mcpkg.calibration.cuts import Cut, as_reported, signed


def warn_of_twins(cut: Cut, response: ComplexArray, found_deg: RealArray, peak_db: RealArray) -> None:
    """Name the other directions whose (port, direction) response is nearly that of a bearing found.

    A peak's height says how well the data match the calibration. A twin that differs from the bearing by
    less than three times that mismatch cannot be ruled out.
    """
    power = np.sum(np.abs(response) ** 2, axis=0)
    for bearing, height in zip(found_deg, peak_db, strict=True):
        own = int(np.argmin(np.abs(signed(cut.angles_deg - bearing))))
        rest = unexplained(response, response[:, [own]])
        mismatch = np.divide(rest, power, out=np.ones_like(rest), where=power > 0)
        limit = np.clip(3 * 10 ** (-height / 10), 1e-3, 0.05)
        order = np.roll(np.arange(power.size), -own if cut.closed else 0)
        # A circle ends where it began, at the bearing; a sector's ends may hold a twin.
        likeness = np.pad(-mismatch[order], 1, constant_values=0 if cut.closed else -1)
        twins = order[find_peaks(likeness, height=-limit, prominence=limit)[0] - 1]
        twins = twins[np.abs(signed(cut.angles_deg[twins] - bearing)) > 1]
        if twins.size:
            here, *others = (
                f"{angle:.1f}" for angle in as_reported(cut, np.r_[bearing, cut.angles_deg[twins]])
            )
            warnings.warn(
                f"The array cannot tell {here} deg from {' or '.join(others)} deg, so the source may be at "
                "either. If you know which sector it is in, calibrate for that one (--sector).",
                ValidityWarning,
                stacklevel=3,
            )
