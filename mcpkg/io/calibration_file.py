"""The calibration file, and its exports. Every later release must open every earlier format."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpkg import __version__
from mcpkg._errors import InputError
from mcpkg._files import atomic_path, write_csv
from mcpkg.calibration.cuts import Cut
from mcpkg.calibration.model import METHODS, Calibration
from mcpkg.compensation import WIDEBAND_METHODS
from mcpkg.io._binary import npz_arrays
from mcpkg.io._output import FORMAT_KEY, MATRIX_HEADER, RESPONSE_HEADER, check_output
from mcpkg.io._text import FilePath

FORMAT = 1


def _arrays(calibration: Calibration) -> dict[str, Any]:
    arrays = {
        FORMAT_KEY: np.int64(FORMAT),
        "frequency": calibration.frequency,
        "angles_deg": calibration.cut.angles_deg,
        "positions": calibration.positions,
        "matrix": calibration.matrix,
        "response": calibration.response,
    }
    return {name: value for name, value in arrays.items() if value is not None}


def write_calibration(path: FilePath, calibration: Calibration) -> None:
    """Save a calibration as .npz. An existing file is replaced only if it is a calibration too."""
    path = Path(path)
    check_output(path, ".npz")
    arrays = _arrays(calibration)
    if calibration.residual:
        arrays["residual"] = np.array(list(calibration.residual.values()))
        arrays["bearing_error_deg"] = np.array(
            [calibration.bearing_error_deg[m] for m in calibration.residual]
        )
    description = {
        "mcpkg": __version__,
        "arrays": list(arrays),
        "method": calibration.method,
        "cut": calibration.cut.kind,
        "fixed_deg": calibration.cut.fixed_deg,
        "wideband": calibration.wideband,
        "scored": list(calibration.residual),
        "notes": list(calibration.notes),
    }
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays, description=json.dumps(description))


def read_calibration(path: FilePath) -> Calibration:
    """Open a file from `write_calibration` or ``mcpkg calibrate``, of this or any earlier release."""
    path = Path(path)
    try:
        arrays = npz_arrays(path)
    except InputError as error:
        raise InputError(f"{error} Make the calibration with mcpkg calibrate.") from None
    version = arrays.get(FORMAT_KEY)
    if version is None or version.shape or version.dtype.kind != "i":
        raise InputError(f"{path}: this is not a calibration. Make one with mcpkg calibrate.")
    if version > FORMAT:
        raise InputError(
            f"{path}: it has format {version}, and mcpkg {__version__} reads up to {FORMAT}. Upgrade mcpkg."
        )
    try:
        return _from_format_1(arrays)
    except (KeyError, IndexError, TypeError, ValueError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: the calibration is damaged ({cause}). Run mcpkg calibrate again."
        ) from None


def _from_format_1(arrays: dict[str, NDArray[Any]]) -> Calibration:
    # Decoded here because numpy does not check that its characters are Unicode.
    description = json.loads(arrays["description"].tobytes())
    method, scored = description["method"], list(description["scored"])
    n_frequencies, n_angles = arrays["frequency"].size, arrays["angles_deg"].size
    needed = "response" if method == "embedded-response" else "matrix"
    ports = arrays[needed].shape[1]

    def field(name: str, dtype: type, *shape: int) -> Any:
        if name not in arrays and name not in description["arrays"]:
            return None
        value = arrays[name]
        if value.shape != shape or not np.can_cast(value.dtype, dtype):
            raise ValueError(f"{name} should be {dtype.__name__} with shape {shape}")
        if name != "bearing_error_deg" and not (np.abs(value) < 1e100).all():
            raise ValueError(f"{name} is not finite")
        return value.astype(dtype)

    frequency, angles = field("frequency", float, n_frequencies), field("angles_deg", float, n_angles)
    if (
        (np.diff(frequency, prepend=0) <= 0).any()
        or (np.diff(angles) <= 0).any()
        or not 0 < np.ptp(angles) < 360
    ):
        raise ValueError("the frequencies or angles do not ascend")
    for name, known in (
        ("method", METHODS),
        ("cut", ("azimuth", "elevation")),
        ("wideband", WIDEBAND_METHODS),
    ):
        if description[name] not in known:
            raise ValueError(f"the {name} is not one of {', '.join(known)}")
    if not set(scored) <= {"none", *METHODS} or not abs(description["fixed_deg"]) <= 360:
        raise ValueError("a scored method or the cut's angle is not valid")

    def by_method(name: str, size: int) -> dict[str, Any]:
        return dict(zip(scored, field(name, float, len(scored), size), strict=True)) if scored else {}

    return Calibration(
        method,
        frequency,
        field("positions", float, ports, 3),
        Cut(description["cut"], float(description["fixed_deg"]), angles),
        field("matrix", complex, n_frequencies, ports, ports) if needed == "matrix" else None,
        field("response", complex, n_frequencies, ports, n_angles),
        description["wideband"],
        by_method("residual", n_frequencies),
        by_method("bearing_error_deg", n_angles),
        tuple(map(str, description["notes"])),
    )


def export_calibration(path: FilePath, calibration: Calibration) -> None:
    """Write a calibration for other programs, as .csv or .mat according to the ending.

    The CSV holds C one entry a row or, where no matrix is used, the embedded response as a pattern
    table. Ports are numbered from 1. The .mat file has the arrays of the .npz file, in their shapes.
    """
    path = Path(path)
    check_output(path, ".csv", ".mat")
    phi, theta = calibration.cut.directions()
    hertz = calibration.frequency.tolist()
    if path.suffix.lower() == ".mat":
        from scipy.io import savemat

        extra = {"theta_deg": theta, "phi_deg": phi, "method": calibration.method}
        with atomic_path(path) as scratch, scratch.open("wb") as file:
            savemat(file, _arrays(calibration) | extra)
    elif calibration.matrix is not None:
        entries = np.ndenumerate(calibration.matrix)
        write_csv(path, MATRIX_HEADER, ((hertz[f], i + 1, j + 1, c.real, c.imag) for (f, i, j), c in entries))
    elif calibration.response is not None:
        # The far half of an elevation cut keeps its negative θ, as its sign was chosen to match.
        if calibration.cut.kind == "elevation":
            phi, theta = np.full(phi.size, calibration.cut.fixed_deg), calibration.cut.angles_deg
        entries = np.ndenumerate(calibration.response)
        rows = ((hertz[f], n + 1, theta[d], phi[d], h.real, h.imag) for (f, n, d), h in entries)
        write_csv(path, RESPONSE_HEADER, rows)
