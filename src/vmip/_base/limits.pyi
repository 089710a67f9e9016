from collections.abc import Callable

from vmip._base.signals import Alarm

class Deadline:
    def __init__(self, time_limit: float | None = None) -> None: ...
    def restart(self) -> None: ...
    def alarm(self) -> Alarm: ...
    def seconds(self) -> float: ...

class Limits:
    def __init__(
        self,
        tolerance: float,
        max_iter: int,
        deadline: Deadline,
        observer: Callable[[], bool] | None = None,
        every_iteration: bool = False,
    ) -> None: ...
