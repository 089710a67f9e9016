from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class Composed(Kernel):
    loss: Kernel
    X: Operator
    def __init__(self, loss: Kernel, X: Operator, hessian: Operator | None = None) -> None: ...

class QuadraticForm(Kernel):
    def __init__(self, P: Operator, q: Array, scale: float, constant: float = 0) -> None: ...

class IterativeProx(Kernel):
    def __init__(self, inner: Kernel) -> None: ...
