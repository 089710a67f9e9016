from collections.abc import Callable

class Deadline:
    def __init__(self, time_limit: float | None = None) -> None: ...
    def restart(self) -> None: ...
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
