from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel

class Substituted(Kernel):
    def __init__(self, inner: Kernel, a: ArrayLike, b: ArrayLike) -> None: ...
