from vmip._admm.stopping.residuals import Residuals
from vmip._kkt.base import KKTSolver

class NewtonSystem:
    factorizations: int
    def __init__(self, residuals: Residuals, kkt: KKTSolver) -> None: ...
