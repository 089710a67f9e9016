"""BFGS in limited memory."""

import numpy as np

from vmip._admm.steps.base import Step
from vmip._admm.steps.lbfgs import LBFGSStep
from vmip._base.memory import require_memory
from vmip._base.validate import as_count
from vmip._kkt.base import System
from vmip._kkt.uniform import DiagonalSystem
from vmip._operators.spectrum import mean_eigenvalue, mean_gain
from vmip.metrics._base import Block, Metric
from vmip.metrics._scalar import scalar_bound


class LBFGS(Metric):
    """T_k = B_k − M, where B_k is BFGS's update of a scaled diagonal by the last few steps.

    A step takes one product with the Hessian of g and a line search, and stores no matrix.
    Convergence rests on the safeguard. With ``plain=True`` there is no scaling or line search,
    and B_0 = λ_max(M) · I.

    Parameters
    ----------
    memory : int
        The number of steps that are kept, at three vectors each.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> g = LeastSquares([[1.0, 1.0], [1.0, -1.0]], [3.5, 2.5])
    >>> vmip.solve(L1(2.0), g, metric=vmip.metrics.LBFGS(memory=5)).x.round(4)
    array([2., 0.])
    """

    def __init__(self, memory: int = 10) -> None:
        self.memory = as_count(memory, "memory")

    def _require_memory(self, size: int) -> None:
        require_memory(3 * self.memory * size, f"memory={self.memory}", "lower it")

    def _step(self, block: Block) -> Step:
        block.require_smooth(self)
        self._require_memory(block.size)
        guess = None if block.plain else self._guess(block)
        bound = scalar_bound(block, 1.0)
        return LBFGSStep(block.function, block.operator, bound, self.memory, guess)

    @staticmethod
    def _guess(block: Block) -> System:
        """Return the diagonal of M, with means for the parts that only products reveal."""
        base, slope = block.hessian.diagonal(), block.operator.column_squares()
        if base is None:
            base = np.full(block.size, mean_eigenvalue(block.hessian))
        if slope is None:
            slope = np.full(block.size, mean_gain(block.operator) ** 2)
        return DiagonalSystem(base, slope)
