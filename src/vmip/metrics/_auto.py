"""The choice of a metric by structure and size."""

from vmip._operators.base import Operator
from vmip.metrics._base import Block, Metric
from vmip.metrics._exact import Exact, has_exact_prox
from vmip.metrics._lbfgs import LBFGS
from vmip.metrics._linearized import Linearized

# An exact step is chosen if setting it up costs less than the limited-memory steps that it saves.
SAVED_STEPS = 500
LBFGS_PRODUCTS, LBFGS_PASSES = 3, 60  # in a step: products with K, and passes over the variables
SHORT_MEMORY, LONG_MEMORY = 10, 30  # beyond the longer, the iterations hardly fall
PAIR_COST = 12  # for each variable: the pairs may cost a third of the products
LONG_MEMORY_ENTRIES = 1e6  # a longer memory than this leaves the cache


def choose_metric(block: Block, *, tau: float = 0.76, exact: bool = False) -> Metric:
    """Return the cheapest metric; if `exact`, one with T = 0 wherever there is one."""
    function = block.function
    if has_exact_prox(block) and (function.has_prox or exact):
        return Exact()
    if not function.smooth:
        return Linearized(tau)
    if exact:
        return Exact() if function.quadratic else Linearized(tau)
    Q, K, plan = block.hessian, block.operator, function.quadratic and block.plan
    if plan and plan.total_cost <= SAVED_STEPS * lbfgs_cost(Q.cost, K):
        return Exact()
    return LBFGS(lbfgs_memory(Q.cost + K.cost, block.size))


def lbfgs_memory(product_cost: float, size: int) -> int:
    """Keep more steps where products are expensive and vectors are cheap."""
    affordable = product_cost / (PAIR_COST * size)
    fitting = LONG_MEMORY_ENTRIES / size
    return round(min(max(affordable, SHORT_MEMORY), LONG_MEMORY, max(fitting, SHORT_MEMORY)))


def lbfgs_cost(gradient_cost: float, K: Operator) -> float:
    """Return the cost of one limited-memory step."""
    return gradient_cost + LBFGS_PRODUCTS * K.cost + LBFGS_PASSES * K.columns
