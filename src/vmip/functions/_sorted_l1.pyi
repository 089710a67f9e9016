from numpy.typing import ArrayLike

from vmip._base.types import Array
from vmip.functions._base import Function

class SortedL1(Function):
    weight: Array
    def __init__(self, weights: ArrayLike) -> None: ...
