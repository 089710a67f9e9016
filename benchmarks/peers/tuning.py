"""The best settings of a peer that has no stopping test, and just the iterations that it needs."""

import json
from pathlib import Path

from .race import in_child

CACHE = Path("build/peers/tuning.json")  # counts do not depend on the machine or its load
RESOLUTION = 0.02  # of the count, between two tests


def remembered(key, compute):
    """Return compute(), or what it gave on an earlier run."""
    if key not in _known():
        value = in_child(compute)
        CACHE.parent.mkdir(parents=True, exist_ok=True)
        CACHE.write_text(json.dumps(_known() | {key: value}, indent=1))
    return _known()[key]


def _known():
    return json.loads(CACHE.read_text()) if CACHE.exists() else {}


def count_until(iterates, error, accuracy, most):
    """Return the number of iterates up to one that passes, or `most`; and the error there."""
    due = 1
    for count, x in enumerate(iterates, 1):
        if count >= min(due, most):
            if (now := error(x)) <= accuracy or count >= most:
                return count, now
            due = count * (1 + RESOLUTION * (1 if now < 2 * accuracy else 10))


def descend(run, start, most):
    """Search a grid of settings from `start`, until no neighbour is better.

    `run(setting, most)` returns what `count_until` does. This returns the count and the setting.
    """
    best, tried = (run(tuple(start), most), tuple(start)), {tuple(start)}
    moves = [(axis, step) for axis in range(len(start)) for step in (-1, 1)]
    while True:
        for axis, step in moves:
            setting = tuple(k + step * (i == axis) for i, k in enumerate(best[1]))
            if setting not in tried:
                tried.add(setting)
                if (outcome := run(setting, best[0][0])) < best[0]:
                    best, moves = (outcome, setting), sorted(moves, key=(axis, step).__ne__)
                    break
        else:
            return best[0][0], best[1]
