"""Sequences of QPs, each solved afresh and then by updates, with whatever changes along it.

The data are translated for each peer outside the timing, and so are its answers.
"""

import math
import statistics
from functools import partial

import numpy as np
from scipy import sparse

import vmip

from .. import problems
from .conic import ForDAQP, ForPIQP, osqp_solver
from .programs import ACCURACY, TOLERANCES, error
from .race import Case, best_seconds

LIMIT = 3.0  # seconds for a whole sequence
DAQP_TOLERANCE = 1e-6  # its default, which is quicker to leave unsaid
DENSE_ORDER = 400  # dense solvers take seconds a step beyond this
SOLVERS = ("vmip", "PIQP", "DAQP", "OSQP")


def load(path):
    """Return the first problem, and for each step the parts that ever change."""
    data = dict(np.load(path))
    changing = [name for name, steps in data.items() if (steps != steps[0]).any()]
    updates = [{name: data[name][k] for name in changing} for k in range(len(data["q"]))]
    return {name: steps[0] for name, steps in data.items()}, updates


def _of_result(result):
    return result.x, result.y


def _by_vmip(first, updates, warm):
    steps = [first | update for update in updates]

    def afresh(tol):
        return _of_result, [vmip.solve_qp(**step, tol=tol) for step in steps]

    def along(tol):
        solver = vmip.QP(**first, tol=tol)
        return _of_result, [(solver.update(**update), solver.solve())[1] for update in updates]

    return along if warm else afresh


def _by_piqp(first, updates, warm):
    form = ForPIQP(first["A"], first["l"], first["u"], not sparse.issparse(first["A"]))
    start, changes = form.arguments(**first), [form.arguments(**update) for update in updates]
    steps = [start | change for change in changes]

    def answer(solver):
        solver.solve()
        return form.read(solver)

    def afresh(tol):
        return form.answer, [answer(form.solver(step, tol)) for step in steps]

    def along(tol):
        solver = form.solver(start, tol)
        return form.answer, [(solver.update(**change), answer(solver))[1] for change in changes]

    return along if warm else afresh


def _by_daqp(first, updates, warm):
    import daqp

    form = ForDAQP(first["A"], first["l"], first["u"])
    start, changes = form.arguments(**first), [form.arguments(**update) for update in updates]
    names = "H", "f", "A", "bupper", "blower"
    steps = [[*map((start | change).get, names), form.sense] for change in changes]

    def afresh(tol):
        settings = {"primal_tol": tol, "eta_prox": tol} if tol < DAQP_TOLERANCE else {}
        return form.answer, [daqp.solve(*step, **settings) for step in steps]

    def along(tol):
        model = daqp.Model()
        model.setup(*steps[0])
        if tol < DAQP_TOLERANCE:
            model.settings = {"primal_tol": tol, "eta_prox": tol}
        return form.answer, [(model.update(**change), model.solve())[1] for change in changes]

    return along if warm else afresh


def _by_osqp(first, updates, warm):
    """P keeps every entry that it ever has."""
    steps = [first | update for update in updates]
    pattern = sparse.triu(sum(abs(sparse.csc_matrix(step["P"])) for step in steps), format="csc")
    entries = pattern.tocoo()

    def translated(data):
        found = {name: data[name] for name in "qlu" if name in data}
        if "P" in data:
            found["Px"] = np.asarray(sparse.csc_matrix(data["P"])[entries.row, entries.col])[0]
        if "A" in data:
            found["Ax"] = sparse.csc_matrix(data["A"]).data
        return found

    def arguments(step):
        P = sparse.csc_matrix(
            (translated(step)["Px"], pattern.indices, pattern.indptr), pattern.shape
        )
        return P, step["q"], sparse.csc_matrix(step["A"]), step["l"], step["u"]

    wholes = [arguments(step) for step in (steps[:1] if warm else steps)]
    changes = [translated(update) for update in updates]

    def afresh(tol):
        return _of_result, [osqp_solver(*whole, tol).solve(raise_error=False) for whole in wholes]

    def along(tol):
        solver = osqp_solver(*wholes[0], tol)
        solve = partial(solver.solve, raise_error=False)
        return _of_result, [(solver.update(**change), solve())[1] for change in changes]

    return along if warm else afresh


def _row(name, first, updates, warm):
    """Return each solver's seconds for a step."""
    makers = dict(zip(SOLVERS, (_by_vmip, _by_piqp, _by_daqp, _by_osqp), strict=True))
    if len(first["q"]) > DENSE_ORDER:
        del makers["DAQP"]

    def worst(outcome):
        read, answers = outcome
        pairs = zip(updates, answers, strict=True)
        return np.max([error(first | update, read(answer)) for update, answer in pairs])

    solvers = {solver: make(first, updates, warm) for solver, make in makers.items()}
    case = Case(name, solvers, worst, (ACCURACY,), TOLERANCES)
    seconds = dict.fromkeys(SOLVERS, math.nan)
    for solver in solvers:
        seconds[solver] = best_seconds(case, solver, LIMIT).get(ACCURACY, math.inf) / len(updates)
    return seconds


def _table(title, sequences, warm):
    print(f"\n| {title}, µs a step | " + " | ".join(SOLVERS) + " |\n" + "|---" * 5 + "|")
    rows = []
    for name, (first, updates) in sequences.items():
        rows.append(_row(name, first, updates, warm))
        cells = (
            f"{1e6 * s:.4g}" if s < math.inf else "—" if s != s else "fails"
            for s in rows[-1].values()
        )
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
    ratios = [[row[peer] / row["vmip"] for row in rows if row[peer] < math.inf] for peer in SOLVERS]
    means = (f"{statistics.geometric_mean(own):.2f}" if own else "—" for own in ratios)
    print("| time over vmip's, geometric mean | " + " | ".join(means) + " |")


def report(suite, folder):
    if suite == "resolve":
        generated = {
            "control, 332 variables": problems.control(),
            "control, 2040 variables": problems.control(40, 10, 40),
            "the first, with new dynamics each step": problems.relinearized(*problems.control()),
            "portfolio, 100 assets": problems.portfolio(100, 10),
            "portfolio, 2000 assets": problems.portfolio(2000, 40),
        }
        _table("by updates", generated, True)
    elif real := {path.stem: load(path) for path in sorted((folder / "control").glob("*.npz"))}:
        _table("afresh", real, False)
        _table("by updates", {name: own for name, own in real.items() if len(own[1]) > 1}, True)
