"""Array type names shared by the package."""

import numpy as np
from numpy.typing import NDArray

RealArray = NDArray[np.floating]
ComplexArray = NDArray[np.complexfloating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]
