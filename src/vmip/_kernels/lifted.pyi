from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class Lifted(Kernel):
    inner: Kernel
    K: Operator
    def __init__(self, inner: Kernel, K: Operator) -> None: ...
