from numpy.typing import ArrayLike

from vmip._base.types import Array

class KKTSolver:
    size: int
    rows: int
    factor_cost: float
    solve_cost: float
    least_regularization: float
    def solution(
        self, ridge: Array, dual_reg: Array, y: ArrayLike, u: ArrayLike
    ) -> tuple[Array, Array] | None: ...

class System:
    size: int
    factorizations: int
    solve_cost: float
    factor_cost: float
    def solution(self, beta: float, x: ArrayLike) -> Array: ...
