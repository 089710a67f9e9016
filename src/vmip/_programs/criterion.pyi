from vmip._loop.criterion import Criterion
from vmip._loop.iterate import Iterate
from vmip._optimality.certificates import Certificates
from vmip._optimality.residuals import Judge

class Judged(Criterion):
    def __init__(
        self, iterate: Iterate, judge: Judge, certificates: Certificates | None
    ) -> None: ...
