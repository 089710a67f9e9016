from collections.abc import Sequence

from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class SmoothSum(Kernel):
    def __init__(
        self, parts: Sequence[Kernel], hessian: Operator | None, design: Operator | None
    ) -> None: ...

class Composite(Kernel):
    smooth_part: Kernel
    inner: Kernel
    def __init__(self, smooth_part: Kernel, inner: Kernel) -> None: ...
