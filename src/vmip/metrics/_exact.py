"""Classical ADMM."""

from vmip._admm.steps.base import Step
from vmip._admm.steps.kkt import KKTStep
from vmip._admm.steps.prox import ProxStep
from vmip._kernels.algebra import with_prox
from vmip._kkt.plan import factored_system
from vmip.metrics._base import Block, Metric
from vmip.metrics._fixed import Fixed


class Exact(Metric):
    """T = 0: classical ADMM.

    The step is the prox of g when BᵀB is diagonal. For a quadratic g it is a solve with a cached
    factorization of M: dense (on the smaller side for wide data), banded or sparse.
    The dual step α may lie in (0, (1 + √5)/2).

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> g = LeastSquares([[1.0, 1.0], [1.0, -1.0]], [3.5, 2.5])
    >>> vmip.solve(L1(2.0), g, metric=vmip.metrics.Exact()).x.round(4)
    array([2., 0.])
    """

    def _allows_dual_step(self) -> bool:
        return True

    def _step(self, block: Block) -> Step:
        function = block.function
        if function.quadratic and not (function.has_prox and has_exact_prox(block)):
            if block.plain and block.gram_diagonal is None:  # its iterates must show no ridge
                return Fixed(0.0)._step(block)
            system = factored_system(block.hessian, block.operator, block.plan)
            return KKTStep(function, block.operator, system)
        if not has_exact_prox(block):
            h, K = block.names
            raise ValueError(
                f"metric Exact needs a quadratic {h}, or a diagonal {K}ᵀ{K} that the prox of {h} "
                'can take; use metric="auto"'
            )
        slope = block.gram_diagonal
        assert slope is not None
        if slope.all():
            return ProxStep(with_prox(function), block.operator, slope)
        # An entry that K does not reach needs a proximal term.
        slope = slope + (slope == 0) * (slope.max() or 1.0)
        return ProxStep(with_prox(function), block.operator, slope, base=0.0)


def has_exact_prox(block: Block) -> bool:
    diagonal = block.gram_diagonal
    if diagonal is None:
        return False
    filled = diagonal + (diagonal == 0) * diagonal.max()
    return not block.function.has_prox or block.function.accepts(filled)
