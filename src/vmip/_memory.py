"""Refuse work that cannot fit in memory, before any of it is done."""

import os
from contextlib import suppress
from pathlib import Path

MATRIX_FREE = "use metric=vmip.metrics.LBFGS(), which stores no matrix"
SURELY_FITS = 2**24  # float64 entries; below this, asking the system costs more than the work
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """Return the bytes that this process may hold: the least limit that the system tells."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits += [
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        ]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def fits_in_memory(entries: float) -> bool:
    return entries <= SURELY_FITS or 8 * entries <= memory_limit()


def require_memory(entries: float, purpose: str, advice: str = MATRIX_FREE) -> None:
    """Raise `MemoryError` unless this many float64 entries fit."""
    if not fits_in_memory(entries):
        raise MemoryError(
            f"{purpose} needs {8 * entries / 2**30:.3g} GiB, and the limit is "
            f"{memory_limit() / 2**30:.3g} GiB; {advice}"
        )
