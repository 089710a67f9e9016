"""python -m benchmarks.peers [suite ...] [--data FOLDER] [--out FOLDER]"""

import argparse
import json
import math
import statistics
from pathlib import Path

from . import regression
from .race import LONGEST, race

SUITES = regression.SUITES


def best_peer(times, accuracy):
    return min((own[accuracy], name) for name, own in times.items() if name != "vmip")


def speedup(times, accuracy):
    """A run that does not reach the accuracy counts as taking the time limit."""
    return min(best_peer(times, accuracy)[0], LONGEST) / min(times["vmip"][accuracy], LONGEST)


def row(name, times):
    accuracies = list(times["vmip"])
    seconds, peer = best_peer(times, accuracies[-1])
    cells = [name, f"{1e3 * times['vmip'][accuracies[-1]]:.4g}"]
    cells += [peer, f"{1e3 * seconds:.4g}"] if seconds < math.inf else ["none in time", ""]
    return "| " + " | ".join(cells + [f"{speedup(times, a):.2f}" for a in accuracies[::-1]]) + " |"


def run_suite(suite, folder):
    """Print a Markdown table as the results come, and return them."""
    results = {}
    for case in SUITES[suite](folder):
        if not results:
            ratios = [f"speed-up at {accuracy:.0e}" for accuracy in case.accuracies[::-1]]
            titles = [suite, "vmip, ms", "fastest peer", "its ms", *ratios]
            print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
        results[case.name] = race(case)
        print(row(case.name, results[case.name]), flush=True)
    means = [
        statistics.geometric_mean(speedup(times, accuracy) for times in results.values())
        for accuracy in case.accuracies[::-1]
    ]
    print("| geometric mean | | | | " + " | ".join(f"{mean:.2f}" for mean in means) + " |")
    return results


def draw(suite, results, path):
    from matplotlib import pyplot as plt

    figure, axes = plt.subplots(figsize=(7, 1.2 + 0.19 * len(results)), layout="constrained")
    accuracies = list(next(iter(results.values()))["vmip"])
    for accuracy, marker in zip(accuracies[::-1], "o|", strict=False):
        ratios = [speedup(times, accuracy) for times in results.values()]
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
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; by default all")
    parser.add_argument("--data", type=Path, default=Path("data"), help="holds the real problems")
    parser.add_argument("--out", type=Path, default=Path("build/peers"))
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        print(f"There is no folder {arguments.data}: the real problems are skipped.")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for suite in arguments.suites or SUITES:
        results = run_suite(suite, arguments.data)
        (arguments.out / f"{suite}.json").write_text(json.dumps(results, indent=1))
        draw(suite, results, arguments.out / f"{suite}.png")


if __name__ == "__main__":
    main()
