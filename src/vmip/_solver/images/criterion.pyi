from vmip._admm.criterion import Criterion
from vmip._admm.iterate import Iterate
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._solver.images.dual import DualPoint

class DenoisingGap(Criterion):
    objective: float
    def __init__(self, iterate: Iterate, penalty: Kernel, data: Array) -> None: ...

class RestorationGap(Criterion):
    objective: float
    best_objective: float
    bound: float
    def __init__(
        self, iterate: Iterate, penalty: Kernel, dual: DualPoint, floor: float
    ) -> None: ...
    def gap(self, objective: float) -> float: ...
    def parts(self) -> tuple[float, float]: ...
    def inexactness(self) -> float: ...
    def best_point(self) -> Array: ...
