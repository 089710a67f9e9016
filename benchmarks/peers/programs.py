"""Quadratic programs. Residuals, gap and certificates are recomputed from the returned vectors."""

import math
from functools import partial

import numpy as np
from scipy import io, sparse

import vmip

from .. import problems
from .conic import SOLVERS, osqp_solver
from .race import Case, best_seconds

TIME_LIMIT, SHIFT = 5.0, 0.01


def error(problem, answer):
    """Return the largest of the two relative residuals and the relative gap."""
    (P, q, A, l, u), (x, y) = (problem[name] for name in "PqAlu"), answer
    y = np.clip(y, np.where(l > -np.inf, -np.inf, 0), np.where(u < np.inf, np.inf, 0))
    Ax, Px, pull = A @ x, P @ x, A.T @ y
    support = u[y > 0] @ y[y > 0] + l[y < 0] @ y[y < 0]
    residuals = Ax - Ax.clip(l, u), Px + q + pull, x @ Px + q @ x + support
    terms = [Ax], [Px, q, pull], [x @ Px, q @ x, support]
    sizes = [max(1, *(np.abs(term).max() for term in own)) for own in terms]
    return np.max([np.abs(r).max() / size for r, size in zip(residuals, sizes, strict=True)])


def certificate_checks(problem, result):
    (P, q, A, l, u), v = (problem[name] for name in "PqAlu"), result.certificate
    if result.status == "infeasible":
        return abs(A.T @ v).max() <= 1e-6 and u[v > 0] @ v[v > 0] + l[v < 0] @ v[v < 0] < 0
    blocked = np.r_[(A @ v)[u < np.inf], -(A @ v)[l > -np.inf], abs(P @ v)]
    return result.status == "unbounded" and blocked.max() <= 1e-6 and q @ v < 0


def load(path):
    data = io.loadmat(path)
    problem = {name: sparse.csc_matrix(data[name], dtype=float) for name in "PA"}
    q, l, u = (data[name].astype(float).ravel() for name in "qlu")
    return problem | {
        "q": q,
        "l": np.where(l <= -1e19, -np.inf, l),
        "u": np.where(u >= 1e19, np.inf, u),
    }


def by_vmip(problem, accuracy):
    def solve(tol):
        result = vmip.solve_qp(**problem, tol=tol)
        if result.status == "solved" and tol <= accuracy < error(problem, (result.x, result.y)):
            print("vmip called a wrong answer solved", flush=True)
        return result.x, result.y

    return solve


def profile(folder, picture):
    """Print how many of the folder's QPs each solver solves, and draw the performance profile."""
    from matplotlib import pyplot as plt

    for path in sorted(folder.glob("qp_unsolvable/*.mat")):
        result = vmip.solve_qp(**load(path))
        checks = result.certificate is not None and certificate_checks(load(path), result)
        print(f"{path.stem}: {result.status}, certificate {'checks' if checks else 'FAILS'}")
    times = {"vmip": [], "PIQP": [], "Clarabel": []}
    for path in sorted(folder.glob("qp/*.mat")):
        problem = load(path)
        solvers = {name: make(**problem) for name, make in SOLVERS.items() if name in times}
        solvers["vmip"] = by_vmip(problem, 1e-6)
        case = Case(path.stem, solvers, partial(error, problem), (1e-6,), (1e-6, 1e-7, 1e-8, 1e-9))
        for name, own in times.items():
            own.append(best_seconds(case, name, TIME_LIMIT).get(1e-6, math.inf))
    if not times["vmip"]:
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


def _loop_case(name, problem, updates):
    """Set-up, a first solve, and then an update and a solve for each step."""

    def by_ours(tol):
        solver = vmip.QP(**problem, tol=tol)
        return [(solver.update(**update), solver.solve())[1] for update in updates]

    def by_osqp(tol):
        solver = osqp_solver(**problem, tol=tol)
        return [(solver.update(**update), solver.solve(raise_error=False))[1] for update in updates]

    def worst(results):
        return max(
            error(problem | new, (r.x, r.y)) for new, r in zip(updates, results, strict=True)
        )

    return Case(name, {"vmip": by_ours, "OSQP": by_osqp}, worst)


def resolve(folder):
    yield _loop_case("control, 332 variables", *problems.control())
    yield _loop_case("control, 2040 variables", *problems.control(40, 10, 40))
    yield _loop_case("portfolio, 100 assets", *problems.portfolio(100, 10))
    yield _loop_case("portfolio, 2000 assets", *problems.portfolio(2000, 40))


def fill(folder):
    problem = problems.filling_qp(6000)
    solvers = {"vmip": by_vmip(problem, 1e-4)} | {
        name: make(**problem) for name, make in SOLVERS.items()
    }
    yield Case("random graph, 6000 variables", solvers, partial(error, problem), (1e-4,))


SUITES = {"resolve": resolve, "fill": fill}
