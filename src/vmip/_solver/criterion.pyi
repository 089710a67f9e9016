from vmip._admm.criterion import Criterion
from vmip._admm.iterate import Iterate
from vmip._admm.penalty import PenaltyRule
from vmip._admm.stopping.certificates import Certificates
from vmip._admm.stopping.residuals import Residuals
from vmip._barrier.active_set import PrimalDualActiveSet
from vmip._base.types import Array

class ResidualTest(Criterion):
    residuals: Residuals
    def __init__(self, iterate: Iterate, residuals: Residuals) -> None: ...

class ProgramTest(ResidualTest):
    def __init__(
        self,
        iterate: Iterate,
        residuals: Residuals,
        certificates: Certificates | None,
        polish: PrimalDualActiveSet | None,
        rule: PenaltyRule | None,
        factors: Array | None = None,
    ) -> None: ...

class TwoProxTest(ResidualTest):
    def __init__(
        self, iterate: Iterate, residuals: Residuals, certificates: Certificates | None
    ) -> None: ...
