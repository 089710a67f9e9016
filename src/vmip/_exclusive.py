"""A guard for objects whose work space cannot be shared."""

import threading


class Exclusive:
    """A context that raises, rather than waits, if it is entered twice."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError(
                "this solver is in use, by another thread or by the solve that runs this "
                "callback; give each thread a solver of its own"
            )

    def __exit__(self, *exception: object) -> None:
        self._lock.release()
