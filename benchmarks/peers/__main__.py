"""python -m benchmarks.peers [suite ...] [--data FOLDER] [--out FOLDER] [--only TEXT]

Time vmip and its peers to one accuracy, which the benchmark checks itself.
"""

# This folder has no __init__.py, because asv would then import it, and asv lacks the peers.

import argparse
import os
import statistics
from pathlib import Path

from . import (
    cones,
    control,
    families,
    general,
    images,
    large,
    matrices,
    parts,
    programs,
    regression,
    structured,
)
from .race import CORES, race

SUITES = (
    regression.SUITES
    | families.SUITES
    | large.SUITES
    | structured.SUITES
    | images.SUITES
    | programs.SUITES
    | matrices.SUITES
)
REPORTS = ("general", "qp", "lp", "control", "resolve", "conic", "cvxpy", "parts")


def speedup(result):
    return result[1] / result[0]


def row(name, results):
    """A peer that was stopped shows as a bound."""
    finest, *_ = ordered = list(results.values())[::-1]
    cells = [name, f"{1e3 * finest[0]:.4g}", finest[2] or "none in time", f"{1e3 * finest[1]:.4g}"]
    cells += [f"{'' if result[2] else '> '}{speedup(result):.1f}" for result in ordered]
    return "| " + " | ".join(cells) + " |"


def run_suite(suite, folder):
    """Print a Markdown table as the results come, and return them."""
    results = {}
    for case in (SUITES | images.LONG_SUITES)[suite](folder):
        if not results:
            ratios = [f"speed-up at {accuracy:.0e}" for accuracy in case.accuracies[::-1]]
            titles = [suite, "vmip, ms", "fastest peer", "its ms", *ratios]
            print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
        results[case.name] = race(case)
        print(row(case.name, results[case.name]), flush=True)
    means = [
        statistics.geometric_mean(speedup(own[accuracy]) for own in results.values())
        for accuracy in case.accuracies[::-1]
    ]
    print("| geometric mean | | | | " + " | ".join(f"{mean:.1f}" for mean in means) + " |")
    return results


def draw(suite, results, path):
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(figsize=(7, 1.2 + 0.19 * len(results)), layout="constrained")
    accuracies = list(next(iter(results.values())))
    for accuracy, marker in zip(accuracies[::-1], "o|", strict=False):
        ratios = [speedup(own[accuracy]) for own in results.values()]
        axes.semilogx(ratios, list(results), marker, label=f"to {accuracy:.0e}")
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xlabel="the fastest peer's time over vmip's", title=suite, ylim=(len(results), -1))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="y", labelsize=8)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        help=f"any of {', '.join([*SUITES, *REPORTS])}; by default all. "
        f"Only if named: {', '.join(images.LONG_SUITES)}",
    )
    parser.add_argument("--data", type=Path, default=Path("data"), help="holds the real problems")
    parser.add_argument("--out", type=Path, default=Path("build/peers"))
    parser.add_argument("--only", default="", help="in general, qp and lp: a part of the name")
    parser.add_argument("--solver", action="append", help="in qp and lp: run only these")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        print(f"There is no folder {arguments.data}: the real problems are skipped.")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for suite in arguments.suites or [*SUITES, *REPORTS]:
        os.sched_setaffinity(0, CORES)
        if suite in ("qp", "lp"):
            picture = arguments.out / f"{suite}.png"
            programs.profile(arguments.data, suite, picture, arguments.only, arguments.solver)
        elif suite in ("control", "resolve"):
            control.report(suite, arguments.data)
        elif suite in ("conic", "cvxpy"):
            cones.report(suite, arguments.data, arguments.only)
        elif suite == "general":
            if results := general.report(arguments.data, arguments.only):
                draw(suite, results, arguments.out / "general.png")
        elif suite == "parts":
            parts.report(arguments.data)
        else:
            draw(suite, run_suite(suite, arguments.data), arguments.out / f"{suite}.png")


if __name__ == "__main__":
    main()
