from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel
from vmip._types import Indices

class Penalty(Kernel):
    def __init__(
        self,
        starts: Indices,
        l1: ArrayLike,
        l2: ArrayLike | None,
        ridge: ArrayLike,
        tasks: int,
        positive: bool,
    ) -> None: ...
