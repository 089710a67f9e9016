"""Each way into vmip, as a function from a problem of `tame` to a status and an answer."""

import ctypes
import pickle
from contextlib import ExitStack
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse
from tame import DELTA, QUANTILE, Program, between

import vmip
from vmip import functions as fn
from vmip._capi import table
from vmip.cvxpy import VMIP

MAX_ITER = 20_000


class Outcome(NamedTuple):
    status: str
    x: np.ndarray
    multipliers: np.ndarray | None = None
    certificate: np.ndarray | None = None


def follow_route(problem, make, state, changes):
    """Solve by the problem's route. `state` gives the arguments of `make` for a problem."""
    if problem.route is None:
        return make(**state(problem)).solve()
    solver = make(**state(problem.earlier))
    first = solver.solve()
    if problem.route == "warm start":
        return make(**state(problem)).solve(warm_start=first)
    if problem.route == "pickle":
        solver = pickle.loads(pickle.dumps(solver))
    solver.update(**changes)
    return solver.solve()


def by_qp(problem, form, finish):
    def state(p):
        return {"P": form(p.P) if p.P.any() else None, "q": p.q, "A": form(p.A), "l": p.l, "u": p.u}

    def make(**arguments):
        return vmip.QP(**arguments, finish=finish, max_iter=MAX_ITER)

    if problem.route is None:
        result = vmip.solve_qp(**state(problem), finish=finish, max_iter=MAX_ITER)
    else:
        names = {"matrices": "PqAlu", "bounds": "qlu"}.get(problem.route, "q")
        result = follow_route(problem, make, state, {name: state(problem)[name] for name in names})
    return Outcome(result.status, result.x, result.y, result.certificate)


def by_cvxpy(problem):
    """A second solve changes only parameters, so that the plug-in keeps its solver."""
    x, q, size = cp.Variable(len(problem.q)), cp.Parameter(len(problem.q)), cp.Parameter()
    objective = q @ x + (cp.quad_form(x, cp.psd_wrap(problem.P)) / 2 if problem.P.any() else 0)
    constraints = between(problem.A, x, problem.l, problem.u)
    if problem.route == "bounds":
        constraints = [type(c)(*_times(size, c.args)) for c in constraints]
    model = cp.Problem(cp.Minimize(objective), constraints)
    for p in filter(None, [problem.earlier, problem]):
        q.value, size.value = p.q, p.u[0] / problem.u[0] if problem.route == "bounds" else 1.0
        model.solve(solver=VMIP(), max_iter=MAX_ITER, ignore_dpp=problem.route is None)
    return Outcome("solved" if model.status == cp.OPTIMAL else model.status, x.value)


def _times(size, sides):
    return [size * side if side.is_constant() else side for side in sides]


def _loss(p, X):
    if p.loss == "quantile":  # of the fit less the data, so the quantile is mirrored
        return fn.Quantile(1 - QUANTILE).shift(p.d)
    if p.loss == "huber":
        return fn.Huber(X, p.d, delta=DELTA)
    return {"squares": fn.LeastSquares, "logistic": fn.Logistic}[p.loss](X, p.d)


def split(p, form, outer):
    """Return h, K, c and s, for the problem min h(Kw + c) + s(w).

    `outer` is "penalty", "loss" or "both": which of a fit's terms are in h.
    """
    if isinstance(p, Program):
        P = form(p.P) if p.P.any() else None
        return fn.Box(p.l, p.u), p.A, np.zeros(len(p.l)), fn.Quadratic(P, p.q)
    penalty = fn.GroupL2(p.groups, p.weights) if p.grouped else fn.L1(p.weights)
    terms = [] if outer == "penalty" else [(_loss(p, None), p.X)]
    terms += [] if outer == "loss" else [(penalty, p.D)]
    terms += [(fn.Box(p.l, p.u), p.E)] if len(p.l) else []
    functions, blocks = zip(*terms, strict=True)
    h = fn.BlockSum(functions, list(map(len, blocks))) if len(terms) > 1 else functions[0]
    s = _loss(p, form(p.X)) if outer == "penalty" else penalty if outer == "loss" else fn.Zero()
    K = np.vstack(blocks)
    origin = np.broadcast_to(p.origin, K.shape[1])
    return h, K, -K @ origin, s.shift(origin) if origin.any() else s


def row_units(p, rows):
    return np.ones(rows) if isinstance(p, Program) else p.row_units(rows)


def by_solve(problem, form, outer="penalty", swapped=False):
    """The coefficients are y, or x if the roles are swapped."""

    def state(p):
        h, K, c, s = split(p, form, outer)
        units = row_units(p, len(K))
        own, other = sparse.diags_array(units), form(-units[:, None] * K)
        if np.array_equal(units[:, None] * K, np.eye(len(K))) and not swapped:
            own = other = None
        if swapped:
            return {"f": s, "g": h, "A": other, "B": own, "b": units * c}
        return {"f": h, "g": s, "A": own, "B": other, "b": units * c}

    def make(**arguments):
        return vmip.Solver(**arguments, max_iter=MAX_ITER)

    changes = state(problem)
    if problem.route is None:
        result = vmip.solve(**changes, max_iter=MAX_ITER)
    else:
        if problem.route != "matrices":
            changes = _vectors(problem, outer) or {name: changes[name] for name in "fg"}
        result = follow_route(problem, make, state, changes)
    return Outcome(result.status, result.x if swapped else result.y)


def _vectors(p, outer):
    """Return the update by name, if what has changed has names."""
    if isinstance(p, Program):
        return None if p.route == "bounds" else {"q": p.q}
    named = outer != "both" and p.loss != "quantile" and not len(p.l)
    return {"d": p.d, "weight": p.weights} if named else None


def by_model(problem, form):
    """Call the regression model that fits the problem, with an intercept if it has just one."""

    def run(p, warm_start):
        first = int((p.X[:, 0] == 1).all())
        data, alpha = (form(p.X[:, first:]), p.d), 1 / len(p.d)
        options = {"fit_intercept": bool(first), "max_iter": MAX_ITER, "warm_start": warm_start}
        if p.grouped:
            kept = np.flatnonzero(p.weights)
            groups = [np.flatnonzero(p.groups == g) - first for g in kept]
            options["group_weights"] = p.weights[kept]
            return vmip.overlapping_group_lasso(*data, groups, alpha, **options)
        if not p.direct:
            D, units = p.D[:, first:], p.row_units(len(p.D))
            if (D.sum(axis=1) == 0).all() and (units == 1).all():
                edges = np.nonzero(D)[1].reshape(-1, 2)
                return vmip.fused_lasso(
                    *data, alpha, edges=edges, edge_weights=p.weights, **options
                )
            options["penalty_weights"] = p.weights / units
            return vmip.generalized_lasso(*data, units[:, None] * D, alpha, **options)
        options["penalty_weights"] = p.weights[first:]
        if p.loss == "quantile":
            return vmip.quantile_lasso(*data, alpha, quantile=QUANTILE, **options)
        if p.loss == "huber":
            return vmip.huber_lasso(*data, alpha, delta=DELTA, **options)
        return vmip.constrained_lasso(*data, alpha, **_constraints(p, first), **options)

    result = run(problem, problem.earlier and run(problem.earlier, None))
    intercept = [result.intercept] if len(result.coef) < problem.X.shape[1] else []
    return Outcome(result.status, np.r_[intercept, result.coef])


def _constraints(p, first):
    """Rows of the identity become bounds, and the others equations or upper limits."""
    units = p.row_units(len(p.l))
    E, l, u = units[:, None] * p.E[:, first:], units * p.l, units * p.u
    single = (np.count_nonzero(E, axis=1) == 1) & (E.sum(axis=1) == 1)
    picks = (E == 1) & single[:, None]
    lower = np.where(picks, l[:, None], -np.inf).max(axis=0)
    upper = np.where(picks, u[:, None], np.inf).min(axis=0)
    equal = ~single & (l == u)
    above, below = ~single & ~equal & (u < np.inf), ~single & ~equal & (l > -np.inf)
    limits = {"A_ub": np.vstack([E[above], -E[below]]), "b_ub": np.r_[u[above], -l[below]]}
    return {"bounds": (lower, upper), "A_eq": E[equal], "b_eq": u[equal], **limits}


def by_trend_filter(p, finish):
    options = {"order": p.order, "positions": p.positions, "sample_weight": p.sample_weight}
    result = vmip.trend_filter(p.data, p.weight, **options, finish=finish, max_iter=MAX_ITER)
    return Outcome(result.status, result.x)


_INT, _SIZE, _REAL, _POINTER = ctypes.c_int, ctypes.c_ssize_t, ctypes.c_double, ctypes.c_void_p
_VECTOR = np.ctypeslib.ndpointer(np.float64, flags="C")
VECTOR_F, VECTOR_G, PART_Y, SOLVED = 1, 2, 12, 1


def _entry(*arguments):
    return ctypes.CFUNCTYPE(_INT, *arguments)


class PLQTable(ctypes.Structure):
    """The start of `vmip_api`, in vmip.h."""

    _fields_ = (
        ("version", _INT),
        ("message", ctypes.CFUNCTYPE(ctypes.c_char_p)),
        ("release", ctypes.CFUNCTYPE(None, _POINTER)),
        ("dense", _entry(_SIZE, _SIZE, _VECTOR, _POINTER)),
        ("sparse", _POINTER),
        ("linear_map", _POINTER),
        ("l1", _entry(_SIZE, _VECTOR, _POINTER)),
        ("box", _entry(_SIZE, _VECTOR, _VECTOR, _POINTER)),
        ("least_squares", _entry(_POINTER, _VECTOR, _POINTER)),
        ("quadratic", _entry(_POINTER, _VECTOR, _POINTER)),
        ("custom", _POINTER),
        ("setup", _entry(_POINTER, _POINTER, _POINTER, _POINTER, _VECTOR, _POINTER)),
        ("update", _entry(_POINTER, _INT, _SIZE, _VECTOR)),
        ("solve", _entry(_POINTER, _REAL, _SIZE, _REAL)),
        ("get", _entry(_POINTER, _INT, _SIZE, _VECTOR)),
    )


_open = ctypes.PYFUNCTYPE(_POINTER, ctypes.py_object, ctypes.c_char_p)
_address = _open(("PyCapsule_GetPointer", ctypes.pythonapi))(table.capsule, b"vmip_api")
API = PLQTable.from_address(_address)


def by_c(problem):
    """Solve a program, or a least-squares fit with an L1 penalty."""
    with ExitStack() as handles:

        def new(entry, *arguments):
            handle = _POINTER()
            assert entry(*arguments, ctypes.byref(handle)) == 0, API.message()
            handles.callback(API.release, handle)
            return handle

        def matrix(M):
            return new(API.dense, *M.shape, np.ascontiguousarray(M))

        p = problem.earlier or problem
        _, K, c, _ = split(p, np.asarray, "penalty")
        if isinstance(p, Program):
            f, g = new(API.box, len(K), p.l, p.u), new(API.quadratic, matrix(p.P), p.q)
            updates = {VECTOR_G: problem.q}
        else:
            d = p.d + (p.X * p.origin).sum(axis=1)
            f, g = new(API.l1, len(K), p.weights), new(API.least_squares, matrix(p.X), d)
            updates = {VECTOR_F: problem.weights, VECTOR_G: problem.d}
        units, y = row_units(p, len(K)), np.empty(K.shape[1])
        A = None if (units == 1).all() else matrix(np.diag(units))
        solver = new(API.setup, f, g, A, matrix(-units[:, None] * K), units * c)
        code = API.solve(solver, 1e-6, MAX_ITER, np.inf)
        if problem.earlier:
            for vector, values in updates.items():
                assert API.update(solver, vector, len(values), values) == 0, API.message()
            code = API.solve(solver, 1e-6, MAX_ITER, np.inf)
        assert API.get(solver, PART_Y, len(y), y) == 0, API.message()
    return Outcome("solved" if code == SOLVED else f"code {code}", y)
