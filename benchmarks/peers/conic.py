"""The general solvers, on min ½xᵀPx + qᵀx subject to l ≤ Ax ≤ u and second-order cones.

Each function translates the problem once, outside the timing. It returns a function of the
tolerance that sets the solver up, runs it, and returns x and the multipliers of the rows.
"""

import numpy as np
from scipy import sparse

MANY = 10**7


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


def by_piqp(P, q, A, l, u, dense=False):
    """Trailing rows of the identity become bounds, which PIQP handles apart."""
    import piqp

    n, A = len(q), sparse.csr_matrix(A)
    bounded = A.shape[0] >= n and (A[-n:] != sparse.eye(n)).nnz == 0
    general = np.arange(len(l)) < len(l) - n * bounded
    equal = general & (l == u)
    ranged = general & (l < u) & (np.isfinite(l) | np.isfinite(u))
    convert = (lambda M: M.toarray(order="F")) if dense else sparse.csc_matrix
    data = [convert(P), q, convert(A[equal]), u[equal], convert(A[ranged]), l[ranged], u[ranged]]
    data += [l[-n:], u[-n:]] if bounded else []

    def solve(tol):
        solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_rel = tol
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = tol
        solver.setup(*data)
        solver.solve()
        found, y = solver.result, np.zeros(len(l))
        y[equal], y[ranged] = found.y, found.z_u - found.z_l
        if bounded:
            y[-n:] = found.z_bu - found.z_bl
        return np.array(found.x), y

    return solve


SOLVERS = {"PIQP": by_piqp, "Clarabel": by_clarabel, "SCS": by_scs, "OSQP": by_osqp}
