from vmip._loop.criterion import Criterion
from vmip._loop.iterate import Iterate
from vmip._programs.certificates import Certificates
from vmip._programs.judge import Judge

class Judged(Criterion):
    def __init__(
        self, iterate: Iterate, judge: Judge, certificates: Certificates | None
    ) -> None: ...
