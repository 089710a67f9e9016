from numpy.typing import ArrayLike

from vmip._base.types import Array
from vmip.functions._base import Function

class KullbackLeibler(Function):
    d: Array
    def __init__(self, counts: ArrayLike) -> None: ...

class Entropy(Function): ...
