"""The types of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]
Records = NDArray[Any]  # of a `jit.record_type`: kernels read `table[i].radius`, and NumPy `table["radius"]`

# A named tuple as a plain one. Numba spells out every name at each call from Python, which would take a fifteenth of a
# tick. So the kernels that run at every tick are handed `tuple(index)`, and begin with `Index(*fields)`.
Fields = tuple[Any, ...]
