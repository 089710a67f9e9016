from collections.abc import Callable

from vmip._regression.active_set import ActiveSet
from vmip._regression.conjugate import ConjugateGradients
from vmip._regression.descent import CoordinateDescent
from vmip._regression.group_newton import GroupNewton
from vmip._regression.working_set import WorkingSet

class Stages:
    descent: CoordinateDescent
    conjugate: ConjugateGradients
    active_set: ActiveSet
    group_newton: GroupNewton
    iterations: int
    def __init__(
        self, subset: WorkingSet, finish: bool, admm: Callable[[WorkingSet, float, int], int]
    ) -> None: ...
