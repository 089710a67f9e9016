from vmip._linalg.factors import Factor
from vmip._linalg.symbolic import Analysis

class SparseFactor(Factor):
    def __init__(self, analysis: Analysis) -> None: ...
