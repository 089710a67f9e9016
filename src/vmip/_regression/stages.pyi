from vmip._regression.active_set import ActiveSet
from vmip._regression.group_newton import GroupNewton
from vmip._regression.sweeps import Sweeps

class Stages:
    sweeps: Sweeps
    active_set: ActiveSet
    group_newton: GroupNewton
    iterations: int
