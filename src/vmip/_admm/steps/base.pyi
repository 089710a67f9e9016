from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class Step:
    function: Kernel
    operator: Operator
    size: int
    rows: int
    beta: float
    cost: float
    penalty_cost: float
    exact: bool
    accurate: bool
    def __init__(self, function: Kernel, operator: Operator) -> None: ...
    def suits(self, function: Kernel) -> bool: ...
    def exchange(self, function: Kernel) -> None: ...
    @property
    def factorizations(self) -> int: ...
    @property
    def products(self) -> int: ...
