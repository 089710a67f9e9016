from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vmip._base.types import Array, Matrix

def stack_rows(blocks: Sequence[tuple[Matrix, int, int]], shape: tuple[int, int]) -> Matrix: ...
def split_rows(matrix: Matrix, full: NDArray[np.bool_]) -> tuple[Array, Matrix]: ...
