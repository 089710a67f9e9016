"""Cone programs against SCS and Clarabel. CVXPY's compilation is the same for all, and not timed.

Every answer is held to one test, which is SCS's own: the primal residual, the dual residual and the
gap, each relative to 1 plus the largest of its terms. A certificate must hold to the same accuracy.
"""

import math
import statistics
from functools import partial

import numpy as np
from scipy import sparse

from vmip._models.conic import ConeSizes

from .. import cone_problems
from .race import GRACE, Case, best_seconds

ACCURACY, TIME_LIMIT, SHIFT = 1e-6, 5.0, 0.01
TOLERANCES = tuple(10.0**-k for k in range(3, 11))


def _share(residual, *terms):
    return np.max(abs(residual)) / (1 + max(np.max(abs(term)) for term in terms))


def error(problem, answer):
    """The slack and the multiplier are first moved into their cones, by Moreau's decomposition."""
    (P, q, A, b, cones), (kind, x, y) = problem, answer
    project = partial(ConeSizes(*cones).kernel().prox_at, steps=np.ones(len(b)))
    if kind == "unbounded":
        ray = x / -(q @ x)
        outside = project(-A @ ray) + A @ ray
        return max(abs(outside).max(), abs(P @ ray).max()) if q @ x < 0 else math.inf
    y = y + project(-y)
    if kind == "infeasible":
        return abs(A.T @ y).max() / -(b @ y) if b @ y < 0 else math.inf
    Ax, Px, Ay = A @ x, P @ x, A.T @ y
    slack, values = project(b - Ax), np.array([x @ Px, q @ x, b @ y])
    shares = _share(Ax + slack - b, Ax, slack, b), _share(Px + q + Ay, Px, q, Ay)
    return np.max([*shares, _share(values.sum(), values)])


def by_vmip(problem):
    def solve(tol):
        result = problem.solve(tol=tol, max_iter=10**7)
        if result.certificate is None:
            return result.status, result.x, result.y
        return result.status, result.certificate, result.certificate

    return solve


def by_scs(problem, linear_solver):
    import scs

    P, q, A, b, cones = problem
    data = {"P": sparse.triu(P, format="csc"), "A": A, "b": b, "c": q}
    kinds = dict(zip(("z", "l", "q", "s", "ep", "p"), cones, strict=True))

    def solve(tol):
        options = {"eps_abs": tol, "eps_rel": tol, "eps_infeas": tol / 10}
        options |= {"max_iters": 10**7, "verbose": False, "linear_solver": linear_solver}
        found = scs.SCS(data, kinds, **options).solve()
        return found["info"]["status"], found["x"], found["y"]

    return solve


def by_clarabel(problem, chordal):
    """It packs the upper triangle by columns, where SCS packs the lower one."""
    import clarabel

    P, q, A, b, cones = problem
    order, start = np.arange(len(b)), cones.zero + cones.nonneg + sum(cones.soc)
    for n in cones.psd:
        columns, rows = np.triu_indices(n)
        order[start : start + len(rows)] = start + np.lexsort((columns, rows))
        start += len(rows)
    kinds = [clarabel.ZeroConeT(cones.zero), clarabel.NonnegativeConeT(cones.nonneg)]
    kinds += map(clarabel.SecondOrderConeT, cones.soc)
    kinds += map(clarabel.PSDTriangleConeT, cones.psd)
    kinds += [clarabel.ExponentialConeT()] * cones.exp + [*map(clarabel.PowerConeT, cones.p3d)]
    data = sparse.triu(P, format="csc"), q, A[order], b[order], kinds
    statuses = {"PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}

    def solve(tol):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter = False, 500
        settings.chordal_decomposition_enable = chordal
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
        found = clarabel.DefaultSolver(*data, settings).solve()
        kind = statuses.get(str(found.status).removeprefix("Almost"))
        return kind, np.array(found.x), np.array(found.z)[np.argsort(order)]

    return solve


def times(name, problem):
    """Return the seconds of vmip, SCS and Clarabel. Each peer gets the best of its settings."""
    chordal = (False, True) if problem.cones.psd else (False,)
    contenders = {
        "vmip": [by_vmip(problem)],
        "SCS": [by_scs(problem, kind) for kind in ("qdldl", "auto")],
        "Clarabel": [by_clarabel(problem, each) for each in chordal],
    }
    best = dict.fromkeys(contenders, math.inf)
    for who, solvers in contenders.items():
        for solver in solvers:
            case = Case(name, {who: solver}, partial(error, problem), (ACCURACY,), TOLERANCES)
            found = best_seconds(case, who, min(best[who] + GRACE, TIME_LIMIT))
            best[who] = min(best[who], found.get(ACCURACY, math.inf))
    return list(best.values())


def report(suite, folder, only=""):
    """Print a Markdown table as the results come. A failure counts as the time limit."""
    if suite == "cvxpy":
        makers = {k: partial(cone_problems.compiled, v) for k, v in cone_problems.GALLERY.items()}
    else:
        paths = sorted((folder / "conic").glob("*.mat"))
        makers = {path.stem: partial(cone_problems.load, path) for path in paths}
    print(f"\n| {suite} | vmip, ms | SCS, ms | Clarabel, ms |\n|---|---|---|---|")
    rows = []
    for name in (name for name in makers if only in name):
        rows.append(times(name, makers[name]()))
        cells = [f"{1e3 * each:.4g}" if each < math.inf else "failed" for each in rows[-1]]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    if not rows:
        return
    shift = SHIFT * (suite == "conic")
    columns = np.transpose(rows)
    means = [statistics.geometric_mean(c.clip(max=TIME_LIMIT) + shift) - shift for c in columns]
    print(f"| solved, of {len(rows)} | {' | '.join(map(str, np.isfinite(columns).sum(1)))} |")
    print(f"| {'shifted ' * bool(shift)}geometric mean |", *(f"{1e3 * m:.3g} |" for m in means))
