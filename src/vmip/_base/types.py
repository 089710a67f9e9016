"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
#: From a user: an array, a DataFrame, a SciPy sparse matrix or a linear operator.
MatrixLike: TypeAlias = Any
#: After validation: a contiguous float64 array, a canonical CSR or CSC array, or an operator.
Matrix: TypeAlias = Any
