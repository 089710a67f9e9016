"""A gradient step."""

from collections.abc import Callable

from vmip._admm.steps.base import Step
from vmip._admm.steps.gradient import GradientStep
from vmip._base.validate import as_positive
from vmip.metrics._base import Block, Metric, as_tau


class Scalar(Metric):
    """T = ξI − M. The step is a gradient step of length 1/ξ, for a smooth g.

    Parameters
    ----------
    tau : float
        τ in (3/4, 1]. Below 1, T is indefinite and the step longer.
    xi : float, optional
        At least τλ_max(M), which is the default. If it is given, β stays as it starts.

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> g = LeastSquares([[1.0, 1.0], [1.0, -1.0]], [3.5, 2.5])
    >>> vmip.solve(L1(2.0), g, metric=vmip.metrics.Scalar()).x.round(4)
    array([2., 0.])
    """

    def __init__(self, tau: float = 0.76, xi: float | None = None) -> None:
        self.tau = as_tau(tau)
        self.xi = None if xi is None else as_positive(xi, "xi")

    def _fixes_beta(self) -> bool:
        return self.xi is not None

    def _step(self, block: Block) -> Step:
        block.require_smooth(self)
        xi, bound = self.xi, scalar_bound(block, self.tau)
        if xi is not None:
            require_scalar_bound(block, self.tau, 0.0, xi, "xi")
        find = bound if xi is None else lambda: (xi, 0.0)
        return GradientStep(block.function, block.operator, find, self.tau)


def scalar_bound(block: Block, tau: float, delta: float = 0.0) -> Callable[[], tuple[float, float]]:
    """Return a function that finds (base, rate) with base + β · rate ≥ τλ_max(M + δI)."""

    def find() -> tuple[float, float]:
        base, rate = block.curvature_bound(tight=block.plain)
        return tau * (base + delta), tau * rate

    return find


def require_scalar_bound(block: Block, tau: float, delta: float, xi: float, name: str) -> None:
    top = block.curvature_bound(tight=True)[0] + delta
    allowed = block.least_allowed(top, tau)
    if xi < allowed or xi <= 0:
        least = max(tau * top, allowed)
        raise ValueError(
            f"{name} must be in [τλ_max(M), inf) = [{least:g}, inf) for β = {block.beta:g}, "
            f"not {xi:g}"
        )
