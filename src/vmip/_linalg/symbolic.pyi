from vmip._base.types import Matrix

class Analysis:
    size: int
    nonzeros: int
    work: float
    factor_cost: float
    solve_cost: float
    def __init__(self, terms: tuple[Matrix, ...]) -> None: ...
