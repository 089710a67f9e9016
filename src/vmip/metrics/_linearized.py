"""The linearized step of He, Ma and Yuan."""

from vmip._admm.steps.base import Step
from vmip._admm.steps.gradient import FixedStep
from vmip._admm.steps.prox import ProxStep
from vmip._base.validate import as_positive
from vmip._kernels.algebra import with_prox
from vmip._kkt.plan import factored_system
from vmip._operators.base import Diagonal
from vmip.metrics._base import Block, Metric, as_tau

MARGIN = 1.001  # r must exceed β‖BᵀB‖ strictly


class Linearized(Metric):
    """T = τrI − βBᵀB. The step is the prox of g, so g may be nonsmooth and B anything.

    Parameters
    ----------
    tau : float
        τ in (3/4, 1]. Below 1, T is indefinite and the step longer.
    r : float, optional
        Above β‖BᵀB‖; by default just above. If it is given, β stays as it starts.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> f, B = LeastSquares(None, [3.5, 2.5]), [[-1.0, -1.0], [-1.0, 1.0]]
    >>> vmip.solve(f, L1(2.0), B=B, metric=vmip.metrics.Linearized()).y.round(4)
    array([2., 0.])
    """

    def __init__(self, tau: float = 0.76, r: float | None = None) -> None:
        self.tau = as_tau(tau)
        self.r = None if r is None else as_positive(r, "r")

    def _fixes_beta(self) -> bool:
        return self.r is not None

    def _step(self, block: Block) -> Step:
        function, slope = block.function, self.tau * self._ratio(block)
        if function.has_prox or not (function.quadratic and block.hessian.explicit):
            return ProxStep(with_prox(function), block.operator, slope, base=0.0)
        # The prox of a quadratic is a solve with Q + τrI.
        system = factored_system(block.hessian, Diagonal(slope**0.5, block.size))
        return FixedStep(function, block.operator, system)

    def _ratio(self, block: Block) -> float:
        """Return r / β."""
        norm = block.gram_norm(tight=block.plain or self.r is not None)
        if self.r is None:
            return MARGIN * (norm or 1.0)
        bound = block.beta * norm
        least = block.least_allowed(bound, self.tau) / self.tau
        if self.r <= (least if block.gram_diagonal is None else bound):
            bound = max(bound, least)
            raise ValueError(f"r must be in (β‖BᵀB‖, inf) = ({bound:g}, inf), not {self.r:g}")
        return self.r / block.beta
