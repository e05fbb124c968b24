"""Argument checks that several modules share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcpkg._errors import InputError
from mcpkg._types import RealArray


def finite(name: str, value: ArrayLike, dtype: type = float) -> NDArray[Any]:
    """`value` as an array of `dtype` (float or complex) that holds no NaN or infinity."""
    try:
        if dtype is float and np.iscomplexobj(value):
            raise TypeError("it is complex")
        array: NDArray[Any] = np.asarray(value, dtype=dtype)
    except (TypeError, ValueError) as error:
        kind = "real numbers" if dtype is float else "numbers"
        raise InputError(f"{name} must hold {kind} only ({error}).") from None
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        place = f" at index {index}" if index else ""
        raise InputError(f"{name} is {array[tuple(index)]}{place}; give a finite number.")
    return array


def frequencies(frequency: ArrayLike) -> RealArray:
    """A positive frequency in Hz, or a 1-D list of them, with its shape kept."""
    array = finite("frequency", frequency)
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"frequency must be one number or a 1-D list of them, not shape {array.shape}.")
    if (array <= 0).any():
        raise InputError(f"frequency must be positive, in Hz; got {array.min():g}.")
    return array
