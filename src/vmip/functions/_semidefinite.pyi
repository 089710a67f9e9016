from collections.abc import Sequence

from vmip._kernels.base import Kernel
from vmip.functions._base import Function

class _OfSymmetric(Function):
    order: int
    def __init__(self, order: int) -> None: ...

class SemidefiniteCone(_OfSymmetric): ...
class NegativeLogDet(_OfSymmetric): ...

class SemidefiniteCones(Kernel):
    def __init__(self, orders: Sequence[int], packed: bool) -> None: ...
