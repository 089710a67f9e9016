"""Each entry of the table of costs, as its measured time over the time that the table gives it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_limits

from vmip._kkt.plan import plan_solvers
from vmip._linalg import costs
from vmip._linalg.structure import gram
from vmip._operators import as_operator
from vmip._operators.rows import Rows

from .problems import dense_design, sized
from .timing import best_times


def product(matrix):
    operator = as_operator(matrix, "A")
    x = np.ones(operator.columns)
    return lambda: operator.matvec(x), operator.cost


def factorization(P):
    """Factor and solve with P and one bound, by the solver that the plan chooses."""
    n = P.shape[0]
    A = as_operator(sparse.eye_array(1, n, format="csr"), "A")
    kkt = plan_solvers(as_operator(P, "P", symmetric=True), A, Rows(A)).solver()
    arguments = np.ones(n), np.ones(1), np.ones(n), np.ones(1)
    return lambda: kkt.solution(*arguments), kkt.factor_cost + kkt.solve_cost


def line(n):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def grid(side):
    return sparse.kronsum(line(side), line(side), format="csr")


def forming(X):
    return lambda: gram(X), costs.gram(*X.shape)


ENTRIES = {
    "sparse": lambda: product(grid(sized(300))),
    "callback": lambda: product(aslinearoperator(grid(sized(100)))),
    "gram": lambda: forming(dense_design(sized(2000), sized(500))[0]),
    "cholesky": lambda: factorization(gram(dense_design(sized(600), sized(500))[0])),
    "substitution": lambda: factorization(line(sized(100_000))),
    "panel": lambda: factorization(grid(sized(200))),
}


class Costs:
    params = tuple(ENTRIES)
    param_names = ("entry",)

    def track_time_over_price(self, entry):
        work, price = ENTRIES[entry]()
        unit, entries = product(dense_design(sized(2000), sized(2000))[0])
        with threadpool_limits(1):
            seconds, unit_seconds = best_times(work, unit, number=3)
        return (seconds / price) / (unit_seconds / entries)

    track_time_over_price.unit = "ratio"
