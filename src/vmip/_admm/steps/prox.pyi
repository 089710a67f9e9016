from numpy.typing import ArrayLike

from vmip._admm.steps.base import Step
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class ProxStep(Step):
    def __init__(
        self, function: Kernel, operator: Operator, slope: ArrayLike, base: ArrayLike | None = None
    ) -> None: ...
    def curvature(self) -> Array: ...
