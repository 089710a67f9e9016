"""python tools/bench_compare.py BASE NEW [options of asv run]

Fail if NEW does worse than BASE. A count repeats exactly, so its growth fails at once. A time is
noisy, so its growth fails only if it shows again when the two commits run in turn.
"""

import itertools
import json
import re
import subprocess
import sys
from pathlib import Path

RESULTS = Path(".asv/results")
COUNT_FACTOR, TIME_FACTOR = 1.1, 1.3
REPEATS = 2  # further runs, each of which must show the growth of a time


def is_time(name):
    return bool(re.search(r"\.(track_)?time_", name))


def figures(stored, units):
    """Return {name(parameters): figure} from asv's results. Errors and gaps are left out."""
    found = {}
    for name, columns in stored["results"].items():
        row = dict(zip(stored["result_columns"], columns, strict=False))
        cases = itertools.product(*row.get("params", []))
        for case, figure in zip(cases, row.get("result") or itertools.repeat(None), strict=False):
            if not units.get(name, "").startswith("relative"):
                found[f"{name}({', '.join(case)})" if case else name] = figure
    return found


def grown(old, new):
    """Return {name: (old, new)} for the figures that grew, and for benchmarks that now fail."""
    return {
        name: (old[name], figure)
        for name, figure in new.items()
        if old.get(name) is not None
        and (
            figure is None or figure > (TIME_FACTOR if is_time(name) else COUNT_FACTOR) * old[name]
        )
    }


def regressions(measure):
    """`measure` returns the old and the new figures, for some names or else for all."""
    found = grown(*measure(None))
    for _ in range(REPEATS):
        if suspects := [name for name in found if is_time(name)]:
            again = grown(*measure(suspects))
            found = {
                name: pair for name, pair in found.items() if name in again or not is_time(name)
            }
    return found


def run(commit, options):
    commit = subprocess.check_output(["git", "rev-parse", commit], text=True).strip()
    for stale in RESULTS.glob(f"*/{commit[:8]}-*.json"):
        stale.rename(stale.with_suffix(".kept"))
    try:
        subprocess.run([sys.executable, "-m", "asv", "run", *options, f"{commit}^!"], check=False)
        paths = list(RESULTS.glob(f"*/{commit[:8]}-*.json"))
        stored = paths and json.loads(paths[0].read_text())
    finally:  # a repeat is partial, and must not replace what the dashboard shows
        for kept in RESULTS.glob("*/*.kept"):
            kept.replace(kept.with_suffix(".json"))
    listed = json.loads((RESULTS / "benchmarks.json").read_text())
    units = {name: entry["unit"] for name, entry in listed.items() if isinstance(entry, dict)}
    found = figures(stored, units) if stored else {}
    if all(figure is None for figure in found.values()):
        sys.exit(f"No benchmark ran on {commit}")
    return found


def main(base, new, *options):
    def measure(names):
        chosen = [part for name in names or [] for part in ("--bench", f"^{re.escape(name)}$")]
        return [run(commit, chosen or options) for commit in (base, new)]

    found = regressions(measure)
    for name, (old, figure) in found.items():
        print(f"{name}: {old:.4g} before, and now {'fails' if figure is None else f'{figure:.4g}'}")
    sys.exit(f"{len(found)} figures got worse" if found else print("No figure got worse"))


if __name__ == "__main__":
    main(*sys.argv[1:])
