"""A kernel that a model made itself, as a function for the general solver."""

from vmip._kernels.base import Kernel
from vmip.functions._base import Function, Norms


class Compiled(Function):
    def __init__(self, kernel: Kernel, units: Norms | None = None) -> None:
        self.kernel, self.units = kernel, units or Norms()

    @property
    def size(self) -> int:
        return self.kernel.size

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return self.kernel

    def _norms(self, size: int) -> Norms:
        return self.units
