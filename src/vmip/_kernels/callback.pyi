from vmip._kernels.base import Kernel
from vmip._operators.base import Operator
from vmip._operators.routines import Routine

class CalledFunction(Kernel):
    def __init__(
        self,
        size: int,
        scale: float,
        value: Routine | None,
        prox: Routine | None,
        gradient: Routine | None,
        hessian: Operator | None = None,
    ) -> None: ...
