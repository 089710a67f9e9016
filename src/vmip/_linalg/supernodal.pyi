from vmip._linalg.factors import Factor
from vmip._types import Matrix

class SparseFactor(Factor):
    def __init__(self, terms: tuple[Matrix, ...]) -> None: ...
