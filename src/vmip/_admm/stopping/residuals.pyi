from vmip._admm.stopping.scaling import Scaling
from vmip._admm.stopping.singletons import SingletonPolish
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class Residuals:
    g: Kernel
    f: Kernel
    K: Operator
    scaling: Scaling
    size: int
    rows: int
    exact: bool
    opaque: bool
    diagonal: bool
    at_image: bool
    last: dict[str, float]
    best: dict[str, float]
    def __init__(
        self,
        g: Kernel,
        K: Operator,
        f: Kernel,
        scaling: Scaling,
        singletons: SingletonPolish | None,
        opaque: bool,
        diagonal: bool,
        unit: float | None,
    ) -> None: ...
    def reset(self, tolerance: float, afresh: bool) -> bool: ...
    def exchange(self, g: Kernel, f: Kernel) -> None: ...
    def best_point(self) -> tuple[Array, Array]: ...
    def last_point(self) -> tuple[Array, Array]: ...
    def objective_at(self, best: bool) -> float: ...
