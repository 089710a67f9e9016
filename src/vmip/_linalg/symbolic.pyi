from vmip._base.types import Indices, Matrix

class Analysis:
    size: int
    nonzeros: int
    work: float
    factor_cost: float
    solve_cost: float
    def __init__(self, matrix: Matrix, stages: Indices | None = None) -> None: ...

def best_analysis(matrix: Matrix) -> Analysis: ...
