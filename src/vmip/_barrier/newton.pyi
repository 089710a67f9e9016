from vmip._kkt.base import KKTSolver
from vmip._optimality.residuals import Residuals

class NewtonSystem:
    factorizations: int
    def __init__(self, residuals: Residuals, kkt: KKTSolver) -> None: ...
