"""Quadratic programs. Residuals, gap and certificates are recomputed from the returned vectors."""

import csv
import math
from functools import partial

import numpy as np
from scipy import io, sparse

import vmip

from .. import problems
from .conic import SOLVERS, by_highs
from .race import Case, best_seconds

TIME_LIMIT, SHIFT = 5.0, 0.01
ACCURACY = 1e-6
TOLERANCES = tuple(10.0**-k for k in range(6, 13))
# A variable or a multiplier counts as at least this large, or this share of their median if that
# is more. An interior point's zeros then pass at 1e-9, and a few huge entries loosen nothing else.
FLOOR = 1e-3
OBJECTIVE_MARGIN = 10  # the objective adds up the errors of many entries
ILL_CONDITIONED = "LISWET"  # on these, small residuals leave the objective far off


def _sizes(v):
    return abs(v) + FLOOR * max(1.0, np.median(abs(v)))


def _worst(residuals, terms):
    return np.max(abs(residuals) / np.where(terms > 0, terms, 1.0), initial=0.0)


def errors(problem, answer):
    """Return the worst entry of each optimality condition, relative to that entry's own terms."""
    (P, q, A, l, u), (x, y) = (problem[name] for name in "PqAlu"), answer
    y = np.clip(y, np.where(l > -np.inf, -np.inf, 0), np.where(u < np.inf, np.inf, 0))
    Ax, Px, entries = A @ x, P @ x, abs(sparse.csr_matrix(A))
    rows, columns = entries @ _sizes(x), abs(P) @ _sizes(x) + abs(q) + entries.T @ _sizes(y)
    bounds = np.where(y > 0, u, np.where(y < 0, l, Ax))
    gap_terms = np.array([x @ Px, q @ x, bounds @ y])
    gap_size = abs(gap_terms).sum() + FLOOR
    # A multiplier is large once it fills an entry of Px + q + Aᵀy, and a slack once it fills its
    # row. An interior point spreads its gap over all the products, so their floor comes from that.
    reach = (entries @ sparse.diags(1 / np.where(columns > 0, columns, 1.0))).max(axis=1)
    reach = reach.toarray().ravel()
    products = (rows + abs(bounds)) / np.where(reach > 0, reach, 1.0) + FLOOR**2 * gap_size
    return {
        "primal": _worst(Ax - Ax.clip(l, u), rows),
        "dual": _worst(Px + q + A.T @ y, columns),
        "complementarity": _worst(y * (Ax - bounds), products),
        "gap": abs(gap_terms.sum()) / gap_size,
    }


def error(problem, answer, optimum=None):
    """Return the largest of the errors, with the objective's if the optimum is known."""
    found, x = list(errors(problem, answer).values()), answer[0]
    if optimum is not None:
        value, constant = optimum
        objective = x @ (problem["P"] @ x) / 2 + problem["q"] @ x + constant
        size = abs(value) + abs(constant) + FLOOR
        found.append(abs(objective - value) / size / OBJECTIVE_MARGIN)
    return np.max(found)


def certificate_checks(problem, result):
    """Each entry of a certificate's equations is held to its own terms, and so is its sign."""
    (P, q, A, l, u), v = (problem[name] for name in "PqAlu"), result.certificate
    sizes = abs(v) + FLOOR * abs(v).max()
    if result.status == "infeasible":
        worst = _worst(A.T @ v, abs(A).T @ sizes)
        falling = np.r_[u[v > 0] * v[v > 0], l[v < 0] * v[v < 0]]
    else:
        Av = A @ v
        blocked = np.where(Av > 0, u < np.inf, l > -np.inf) * Av
        worst = max(_worst(blocked, abs(A) @ sizes), _worst(P @ v, abs(P) @ sizes))
        falling = q * v
    return worst <= ACCURACY and falling.sum() < -FLOOR * ACCURACY * abs(falling).sum()


def known_optimum(path):
    """Return the optimum in the folder's table and the objective's constant, or None."""
    table = path.with_name("optima.csv")
    if not table.exists() or path.stem.startswith(ILL_CONDITIONED):
        return None
    value = dict(csv.reader(table.read_text().splitlines())).get(path.stem)
    return value and (float(value), float(io.loadmat(path)["r"].item()))


def load(path):
    data = io.loadmat(path)
    problem = {name: sparse.csc_matrix(data[name], dtype=float) for name in "PA"}
    q, l, u = (data[name].astype(float).ravel() for name in "qlu")
    return problem | {
        "q": q,
        "l": np.where(l <= -1e19, -np.inf, l),
        "u": np.where(u >= 1e19, np.inf, u),
    }


def by_vmip(name, problem, check, accuracy, **options):
    """Return a solver that prints each false status, once. The problem must have a solution."""
    reported = set()

    def solve(tol):
        result = vmip.solve_qp(**problem, tol=tol, **options)
        return result.x, result.y, partial(report, result, tol)

    def report(result, tol):
        found = check((result.x, result.y))
        wrong = result.status == "solved" and tol <= accuracy and not found <= accuracy
        if (wrong or result.certificate is not None) and result.status not in reported:
            reported.add(result.status)
            message = f"{result.status} at tol {tol:.0e}, with an error of {found:.1e}"
            print(f"FALSE STATUS on {name}: {message}", flush=True)

    return solve


def _reporting(check, answer):
    """Check an answer, and outside the timing let vmip's report its status."""
    x, y, *reports = answer
    for report in reports:
        report()
    return check((x, y))


def _paths(folder, only):
    return sorted(path for path in folder.glob("*.mat") if only in path.stem)


def profile(folder, suite, picture, only="", solvers=()):
    """Print how many of the suite's problems each solver solves, and draw the profile."""
    from matplotlib import pyplot as plt

    for path in _paths(folder / f"{suite}_unsolvable", only):
        result = vmip.solve_qp(**load(path))
        checks = result.certificate is not None and certificate_checks(load(path), result)
        print(f"{path.stem}: {result.status}, certificate {'checks' if checks else 'FAILS'}")
    ours = {"vmip": True, "vmip, finish=False": False}
    peers = {name: SOLVERS[name] for name in ("PIQP", "Clarabel")}
    peers |= {"HiGHS": by_highs} if suite == "lp" else {}
    times = {name: [] for name in (*ours, *peers) if not solvers or name in solvers}
    for path in _paths(folder / suite, only):
        problem = load(path)
        check = partial(error, problem, optimum=known_optimum(path))
        made = {name: make(**problem) for name, make in peers.items() if name in times}
        for name, finish in ours.items():
            label = f"{path.stem} by {name}"
            made[name] = by_vmip(label, problem, check, ACCURACY, finish=finish)
        case = Case(path.stem, made, partial(_reporting, check), (ACCURACY,), TOLERANCES)
        for name, own in times.items():
            own.append(best_seconds(case, name, TIME_LIMIT).get(ACCURACY, math.inf))
    if not any(times.values()):
        return
    print("\n| solver | solved | shifted geometric mean, ms |\n|---|---|---|")
    best, axes = np.min(list(times.values()), axis=0), plt.subplots(layout="constrained")[1]
    for name, own in times.items():
        solved = np.isfinite(own)
        mean = np.exp(np.log(np.minimum(own, TIME_LIMIT) + SHIFT).mean()) - SHIFT
        print(f"| {name} | {solved.sum()} of {len(own)} | {1e3 * mean:.1f} |")
        ratios = np.sort(np.array(own)[solved] / best[solved])
        axes.step([*ratios, 1e3], np.r_[1 : len(ratios) + 1, len(ratios)], where="post", label=name)
    axes.set(xscale="log", xlim=(1, 100), xlabel="time over the fastest solver's", ylabel="solved")
    axes.legend()
    axes.figure.savefig(picture, dpi=90)


def fill(folder):
    cases = {
        "random graph, 6000 variables": problems.filling_qp(6000),
        "obstacle on a 30³ grid": problems.obstacle(30),
    }
    for name, problem in cases.items():
        check = partial(error, problem)
        solvers = {peer: make(**problem) for peer, make in SOLVERS.items()}
        solvers["vmip"] = by_vmip(name, problem, check, 1e-4)
        yield Case(name, solvers, partial(_reporting, check), (1e-4,))


SUITES = {"fill": fill}
