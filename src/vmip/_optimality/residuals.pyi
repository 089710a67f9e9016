from vmip._kernels.base import Kernel
from vmip._kernels.pieces import Pieces
from vmip._kkt.base import System
from vmip._operators.base import Operator
from vmip._optimality.snap import Snap
from vmip._types import Array

class Judge:
    unit: float
    insists: bool
    objective: float
    best_objective: float
    last: dict[str, float]
    best: dict[str, float]
    def __init__(
        self,
        g: Kernel,
        A: Operator,
        norm: Kernel | None,
        pieces: Pieces,
        snap: Snap | None,
        inverse: System | None,
    ) -> None: ...
    def set_scales(self, columns: Array, rows: Array, cost: float) -> None: ...
    def reset(self, tolerance: float) -> None: ...
    def best_point(self) -> tuple[Array, Array]: ...
    def last_point(self) -> tuple[Array, Array]: ...
