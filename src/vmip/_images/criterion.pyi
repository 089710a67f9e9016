from vmip._kernels.base import Kernel
from vmip._loop.criterion import Criterion
from vmip._loop.iterate import Iterate
from vmip._types import Array

class DenoisingGap(Criterion):
    objective: float
    def __init__(self, iterate: Iterate, penalty: Kernel, data: Array) -> None: ...

class RestorationGap(Criterion):
    objective: float
    def __init__(
        self,
        iterate: Iterate,
        penalty: Kernel,
        bounds: tuple[Array, Array] | None,
        slope: float,
        floor: float,
    ) -> None: ...
