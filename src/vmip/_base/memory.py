"""Refuse work that cannot fit in memory, before any of it is done."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

MATRIX_FREE = "use metric=vmip.metrics.LBFGS(), which stores no matrix"
SURELY_FITS = 2**24  # float64 entries; below this, asking the system costs more than the work
PROCESS = Path("/proc/self")
LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def _lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).split("\n")[:-1]
    except OSError:
        return []


def _unescaped(field: str) -> str:
    """The table of mounts writes a space, for example, as \\040."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)


def _cgroup_files() -> Iterator[Path]:
    """Yield the limit's file for this process's cgroups and for their ancestors, which bind too."""
    groups = {}
    for line in _lines(PROCESS / "cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(PROCESS / "mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        kind, options = system[0], system[-1].split(",")
        if kind not in groups or (kind == "cgroup" and "memory" not in options):
            continue
        # A container may mount only a subtree, and then the path is not all below the mount.
        root, top = map(_unescaped, mount[3:5])
        if groups[kind].is_relative_to(root):
            own = groups[kind].relative_to(root)
            if ".." not in own.parts:
                yield from (Path(top, group, LIMIT_FILES[kind]) for group in (own, *own.parents))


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
    for path in _cgroup_files():
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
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
