from numpy.typing import ArrayLike

from vmip._kernels.base import Kernel
from vmip._kkt.base import KKTSolver, System
from vmip._operators.base import Operator

class JacobiSystem(System):
    def __init__(self, curvature: ArrayLike, K: Operator) -> None: ...

class KKTSystem(System):
    kkt: KKTSolver
    def __init__(
        self, kkt: KKTSolver, curvature: ArrayLike, K: Operator, definite: bool = False
    ) -> None: ...
    def prepare(self) -> None: ...

class HessianSystem(KKTSystem):
    def __init__(
        self, kkt: KKTSolver, function: Kernel, both: Operator, first: int, bound: float
    ) -> None: ...
