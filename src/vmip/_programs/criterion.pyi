from vmip._barrier.active_rows import ActiveRows
from vmip._loop.criterion import Criterion
from vmip._loop.iterate import Iterate
from vmip._loop.penalty import PenaltyRule
from vmip._optimality.certificates import Certificates
from vmip._optimality.residuals import Residuals
from vmip._types import Array

class ResidualTest(Criterion):
    residuals: Residuals
    def __init__(self, iterate: Iterate, residuals: Residuals) -> None: ...

class ProgramTest(ResidualTest):
    def __init__(
        self,
        iterate: Iterate,
        residuals: Residuals,
        certificates: Certificates | None,
        polish: ActiveRows | None,
        rule: PenaltyRule | None,
        factors: Array | None = None,
    ) -> None: ...
