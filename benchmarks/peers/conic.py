"""The general solvers, on min ½xᵀPx + qᵀx subject to l ≤ Ax ≤ u and second-order cones.

Each function translates the problem once, outside the timing. It returns a function of the
tolerance that sets the solver up, runs it, and returns x and the multipliers of the rows.
"""

import importlib
from functools import cached_property

import numpy as np
from scipy import sparse

MANY = 10**7
DAQP_EQUATION = 5  # the flags of a row that is active, and stays so
HIGHS_FINEST = 1e-10


def _conic_form(A, l, u, cones):
    """Return rows with b − Ax in the cones, and the matrix that maps their multipliers back."""
    identity = sparse.eye(len(l), format="csr")
    equal, upper, lower = l == u, (l < u) & (u < np.inf), (l < u) & (l > -np.inf)
    pick = sparse.vstack([identity[equal], identity[upper], -identity[lower]])
    rows = sparse.vstack([pick @ A, *(-cone for cone in cones)], format="csc")
    b = np.r_[u[equal], u[upper], -l[lower], np.zeros(rows.shape[0] - pick.shape[0])]
    return rows, b, int(equal.sum()), int(upper.sum() + lower.sum()), pick.T


def by_clarabel(P, q, A, l, u, cones=()):
    import clarabel

    rows, b, equalities, inequalities, back = _conic_form(A, l, u, cones)
    kinds = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(inequalities)]
    kinds += [clarabel.SecondOrderConeT(cone.shape[0]) for cone in cones]
    upper = sparse.triu(P, format="csc")

    def solve(tol):
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter = False, 500
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
        solution = clarabel.DefaultSolver(upper, q, rows, b, kinds, settings).solve()
        return np.array(solution.x), back @ np.array(solution.z)[: back.shape[1]]

    return solve


def by_scs(P, q, A, l, u, cones=()):
    import scs

    rows, b, equalities, inequalities, back = _conic_form(A, l, u, cones)
    data = {"P": sparse.triu(P, format="csc"), "A": rows, "b": b, "c": q}
    kinds = {"z": equalities, "l": inequalities, "q": [cone.shape[0] for cone in cones]}

    def solve(tol):
        options = {"eps_abs": tol, "eps_rel": tol, "max_iters": MANY, "verbose": False}
        solution = scs.SCS(data, kinds, **options).solve()
        return solution["x"], back @ solution["y"][: back.shape[1]]

    return solve


def osqp_solver(P, q, A, l, u, tol):
    import osqp

    solver = osqp.OSQP()
    solver.setup(P, q, A, l, u, eps_abs=tol, eps_rel=tol, max_iter=MANY, verbose=False)
    return solver


def by_osqp(P, q, A, l, u):
    P, A = sparse.csc_matrix(sparse.triu(P)), sparse.csc_matrix(A)

    def solve(tol):
        solution = osqp_solver(P, q, A, l, u, tol).solve(raise_error=False)
        return solution.x, solution.y

    return solve


def _bounds_apart(A):
    """Return the number of general rows. Any others are a trailing identity, and so bounds."""
    m, n = A.shape
    return m - n * (m >= n and (sparse.csr_matrix(A)[-n:] != sparse.eye(n)).nnz == 0)


class ForPIQP:
    """PIQP takes equations, ranges and bounds apart. A fixed variable is an equation."""

    def __init__(self, A, l, u, dense):
        self.dense, self.general = dense, _bounds_apart(A)
        self.equal = l == u
        self.ranged = (np.arange(len(l)) < self.general) & (l < u) & ((l > -np.inf) | (u < np.inf))

    def matrix(self, M):
        M = sparse.csc_matrix(M)
        return M.toarray(order="F") if self.dense else M

    def arguments(self, P=None, q=None, A=None, l=None, u=None):
        """Translate the data that are given."""
        found = {} if q is None else {"c": q}
        if P is not None:
            found["P"] = self.matrix(P)
        if A is not None:
            A = sparse.csr_matrix(A)
            found |= {"A": self.matrix(A[self.equal]), "G": self.matrix(A[self.ranged])}
        for side, bounds, none in (("l", l, -np.inf), ("u", u, np.inf)):
            if bounds is not None:
                found |= {"b": bounds[self.equal], f"h_{side}": bounds[self.ranged]}
                if self.general < len(bounds):
                    found[f"x_{side}"] = np.where(self.equal, none, bounds)[self.general :]
        return found

    def solver(self, arguments, tol):
        solver = self.piqp.DenseSolver() if self.dense else self.piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_rel = tol
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = tol
        solver.setup(**arguments)
        return solver

    @cached_property
    def piqp(self):
        return importlib.import_module("piqp")

    @staticmethod
    def read(solver):
        found = solver.result
        return found.x.copy(), found.y.copy(), found.z_u - found.z_l, found.z_bu - found.z_bl

    def answer(self, parts):
        x, equations, ranges, bounds = parts
        y = np.zeros(len(self.equal))
        y[self.general :] = bounds[: len(y) - self.general]
        y[self.equal], y[self.ranged] = equations, ranges
        return x, y


def by_piqp(P, q, A, l, u, dense=False):
    form = ForPIQP(A, l, u, dense)
    arguments = form.arguments(P, q, A, l, u)

    def solve(tol):
        solver = form.solver(arguments, tol)
        solver.solve()
        return form.answer(form.read(solver))

    return solve


class ForDAQP:
    """DAQP takes dense matrices, with the bounds first and without their rows."""

    def __init__(self, A, l, u):
        self.general = _bounds_apart(A)
        self.order = np.roll(np.arange(len(l)), -self.general)
        self.sense = np.where(l == u, DAQP_EQUATION, 0).astype(np.intc)[self.order]

    def arguments(self, P=None, q=None, A=None, l=None, u=None):
        """Translate the data that are given."""
        found = {} if q is None else {"f": q}
        if P is not None:
            found["H"] = sparse.csr_matrix(P).toarray()
        if A is not None:
            found["A"] = sparse.csr_matrix(A)[: self.general].toarray()
        for name, bounds in (("blower", l), ("bupper", u)):
            if bounds is not None:
                found[name] = bounds[self.order]
        return found

    def answer(self, found):
        return found[0], np.roll(found[3]["lam"], self.general)


def by_highs(P, q, A, l, u):
    """For linear programs, with the method that HiGHS chooses."""
    import highspy

    general, model = _bounds_apart(A), highspy.HighsLp()
    rows, free = sparse.csc_matrix(sparse.csr_matrix(A)[:general]), np.full(len(q), np.inf)
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_, model.row_lower_, model.row_upper_ = q, l[:general], u[:general]
    bounded = general < len(l)
    model.col_lower_, model.col_upper_ = (l[general:], u[general:]) if bounded else (-free, free)
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data

    def solve(tol):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        for name in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
            solver.setOptionValue(name, max(tol, HIGHS_FINEST))
        solver.passModel(model)
        solver.run()
        found = solver.getSolution()
        return np.array(found.col_value), -np.r_[found.row_dual, found.col_dual][: len(l)]

    return solve


SOLVERS = {"PIQP": by_piqp, "Clarabel": by_clarabel, "SCS": by_scs, "OSQP": by_osqp}
