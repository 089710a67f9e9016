"""A QP's way from the arguments to the answer: g is the quadratic, and f the box on Ax.

Plain arrays that are in order pass with a glance. Anything else goes to the general checks, which
convert it or say what is wrong.
"""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject, PyTypeObject
from libc.math cimport INFINITY, fabs

from vmip._admm.stopping.residuals cimport Residuals
from vmip._admm.stopping.scaling cimport Scaling
from vmip._admm.stopping.singletons cimport SingletonPolish
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, to_array
from vmip._operators.base cimport Diagonal

import numpy as np
from scipy import sparse

from vmip._admm.stopping.components import label_components
from vmip._admm.stopping.ruiz import Equilibration
from vmip._base.scan import dense_diagonal, symmetrized
from vmip._base.validate import (
    SYMMETRY_TOLERANCE, as_bounds, as_matrix, as_vector, is_operator
)
from vmip._kernels.smooth import QuadraticForm
from vmip._kkt.dense import DenseKKT
from vmip._kkt.plan import TINY_ORDER
from vmip._linalg.factors import is_dense_semidefinite
from vmip._operators import as_operator
from vmip._operators.definite import PRINTED, ROUNDING, as_convex
from vmip._operators.matrices import Dense
from vmip._solver.parts import Requirements

cnp.import_array()

cdef double NO_BOUND = 1e19  # as in the formats that write infinity as 1e20 or 1e30
cdef double RESIDUE = 1e-14  # of the largest bound, or of 1 if that is less
cdef double DRIFT = 10  # a change of P's diagonal by this factor calls for new units
cdef double SPARSE_SHARE = 0.05  # of nonzeros, below which a large array is compressed
cdef enum:
    LARGE_ORDER = 150  # from here on, a sparse analysis costs less than dense factors

cdef PyTypeObject* ROWS = <PyTypeObject*>Rows
cdef Py_ssize_t TINY = TINY_ORDER
cdef object NEEDS = Requirements(guesses=True)


@cython.final
cdef class QuadraticProgram(Workspace):
    def __init__(self, P, q, A, l, u, options):
        if not _is_plain(q, 1):
            q = as_vector(q, "q")
        self.size, self.options = len(q), options
        if not self.size:
            raise ValueError("q must not be empty")
        if A is None:
            self.rows = 0 if l is None and u is None else self.size
        else:
            A = _as_constraints(A, -1, self.size)
            self.rows = A.shape[0]
        self.lower, self.upper = self.zeros(self.rows), self.zeros(self.rows)
        blas.fill(self.rows, -INFINITY, self.lower)
        blas.fill(self.rows, INFINITY, self.upper)
        q, l, u = self.checked(q, l, u)
        self.set_up(_as_hessian(P, self.size), A, _data(q))
        self.assign(NULL, _data(l), _data(u))

    cdef int set_up(self, P, A, const double* q) except -1:
        """Take what the old program has that still holds: its rows, its ordering and its start."""
        cdef Py_ssize_t n = self.size
        cdef Program old = self.program
        K = _as_rows(A, self.rows, n) if A is not None or old is None else self.K
        g = QuadraticForm(_hessian_operator(P, n), 0.0, 1.0)
        blas.copy(n, q, (<Kernel>g).vector)
        box = PLQ(K.rows, -INFINITY, INFINITY)
        if n <= TINY and isinstance(K, Rows) and _is_plain(P, 2) and _is_automatic(self.options):
            self.program = _small_program(P, g, K, box, self.options)
        else:
            pattern = None if old is None or old._parts is None else old._parts.steps.pattern
            self.program = Program(g, K, box, self.options, NEEDS, pattern)
        self.g, self.K, self.box, self.P, self.A = g, K, box, P, self.A if A is None else A
        if old is not None:
            self.program.start_from(old.start)
        return self.remember_pattern()

    cdef int remember_pattern(self) except -1:
        """The caller may change the array itself before it comes back in an update."""
        cdef Py_ssize_t n = self.size, k
        if not isinstance(self.g.hessian, Dense):
            return 0
        cdef const double* P = address(self.P, n * n)
        if not self.nonzeros:
            self.nonzeros, self.diagonal = <char*>self.allocate(n * n, 1), self.zeros(n)
        cdef char* nonzeros = self.nonzeros
        for k in range(n * n):
            nonzeros[k] = P[k] != 0
        for k in range(n):
            self.diagonal[k] = P[k * (n + 1)]
        return 0

    cdef bint keeps_units(self, P) except -1:
        """Tell whether a new P is dense as the old one is, with its zeros and a like diagonal."""
        cdef Py_ssize_t n = self.size, changes = 0, k
        if not (isinstance(self.g.hessian, Dense) and cnp.PyArray_CheckExact(P)):
            return False
        cdef const double* new = address(P, n * n)
        for k in range(n * n):
            changes += self.nonzeros[k] != (new[k] != 0)
        for k in range(n):
            changes += not self.diagonal[k] / DRIFT <= new[k * (n + 1)] <= self.diagonal[k] * DRIFT
        return not changes

    cdef bint accepts(self, const double* q, const double* l, const double* u) noexcept nogil:
        """Tell whether q is finite and the box not empty. NULL stands for the present vector."""
        cdef bint valid = not q or _is_finite(self.size, q)
        cdef Py_ssize_t i
        l, u = l if l else self.lower, u if u else self.upper
        for i in range(self.rows):
            valid &= (l[i] <= u[i]) & (l[i] < INFINITY) & (u[i] > -INFINITY)
        return valid

    cdef void assign(self, const double* q, const double* l, const double* u) noexcept nogil:
        cdef Py_ssize_t i
        if q:
            blas.copy(self.size, q, self.g.vector)
        for i in range(self.rows if l else 0):
            self.lower[i] = l[i] if l[i] > -NO_BOUND else -INFINITY
        for i in range(self.rows if u else 0):
            self.upper[i] = u[i] if u[i] < NO_BOUND else INFINITY
        self.place_bounds()

    cdef void place_bounds(self) noexcept nogil:
        """A row of zeros whose bound misses zero by mere rounding is taken to hold."""
        cdef double largest = 0, lower, upper
        cdef Py_ssize_t i
        blas.copy(self.rows, self.lower, self.box.lower)
        blas.copy(self.rows, self.upper, self.box.upper)
        if (<PyObject*>self.K).ob_type != ROWS or not (<Rows>self.K).empty_rows:
            return
        for i in range(self.rows):
            lower, upper = fabs(self.lower[i]), fabs(self.upper[i])
            largest = max(largest, lower if lower < INFINITY else 0)
            largest = max(largest, upper if upper < INFINITY else 0)
        largest = RESIDUE * min(largest, 1)
        for i in range(self.rows):
            if not (<Rows>self.K).lengths[i]:
                self.box.lower[i] = 0 if fabs(self.lower[i]) < largest else self.lower[i]
                self.box.upper[i] = 0 if fabs(self.upper[i]) < largest else self.upper[i]

    cdef tuple checked(self, q, l, u):
        """Return them as arrays that `assign` may take, or None as they are."""
        cdef Py_ssize_t n = self.size, m = self.rows
        if _fits(q, n) and _fits(l, m) and _fits(u, m):
            if self.accepts(_data(q), _data(l), _data(u)):
                return q, l, u
        q = None if q is None else as_vector(q, "q", n)
        l = to_array(self.lower, m) if l is None else l
        l, u = as_bounds(l, to_array(self.upper, m) if u is None else u, ("l", "u"), m)
        return q, l if l.ndim else np.full(m, l), u if u.ndim else np.full(m, u)

    cpdef update(self, P, q, A, l, u):
        """Replace what is not None. If anything is refused, nothing changes."""
        q, l, u = self.checked(q, l, u)
        P = None if P is None else _as_hessian(P, self.size)
        A = None if A is None else _as_constraints(A, self.rows, self.size)
        if A is None and P is not None and self.keeps_units(P) and self.program.follow_hessian(P):
            self.g.hessian.exchange(P)
            self.P = P
        elif A is not None or P is not None:
            self.set_up(self.P if P is None else P, A, self.g.vector)
        self.assign(_data(q), _data(l), _data(u))

    def solve(self, monitor):
        """Return the fields of a `QPResult`."""
        cdef Program program = self.program
        status = program.solve(monitor)
        cdef Residuals residuals = program.residuals
        x, y = to_array(residuals.best_y, self.size), to_array(residuals.best_u, self.rows)
        objective = residuals.objective_at(True)
        if program.certificate is not None and not program.has_start:
            x[:] = y[:] = np.nan
            objective = INFINITY if status == "infeasible" else -INFINITY
        return (
            status, objective, x, y, program.certificate, program.iterations,
            residuals.best.primal, residuals.best.dual, residuals.best.gap, program.work,
            monitor.history() if monitor.active else None,
        )

    def data(self):
        """Return the arguments that make this problem again."""
        cdef Py_ssize_t n = self.size, m = self.rows
        A = sparse.eye_array(m, n, format="csr") if self.A is None else self.A
        vectors = to_array(self.g.vector, n), to_array(self.lower, m), to_array(self.upper, m)
        return {"P": self.P, "A": A, **dict(zip("qlu", vectors))}


cdef bint _is_automatic(options) except -1:
    return options.finish and options.metric is None


cdef Program _small_program(P, Kernel g, Rows K, PLQ box, options):
    """Assemble what `Parts` would for explicit data, without its many questions."""
    cdef Py_ssize_t n = g.size, j
    cdef bint diagonal = isinstance(g.hessian, Diagonal)
    curvature = to_array(_data(P), n)
    cdef double* entries = address(curvature, n)
    for j in range(n):
        entries[j] = max(_data(P)[j * (n + 1)], 0)
    labels = label_components([(g.hessian, 0)], K, None)
    scaling = Scaling(Equilibration(K, curvature, labels).units(), curvature, labels)
    residuals = Residuals(g, K, box, scaling, SingletonPolish(n, K, None), False, diagonal, None)
    return Program.around(residuals, DenseKKT(P, K, K), options, NEEDS)


cdef inline bint _is_plain(value, int dimensions) noexcept:
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_NDIM(value) == dimensions
        and cnp.PyArray_TYPE(value) == cnp.NPY_DOUBLE
        and (cnp.PyArray_ISCARRAY_RO(value) or cnp.PyArray_ISFARRAY_RO(value))
    )


cdef inline bint _fits(vector, Py_ssize_t size) noexcept:
    return vector is None or _is_plain(vector, 1) and cnp.PyArray_DIM(vector, 0) == size


cdef inline const double* _data(array) noexcept:
    return NULL if array is None else <double*>cnp.PyArray_DATA(array)


cdef inline bint _is_finite(Py_ssize_t n, const double* x) noexcept nogil:
    """The sum is quicker, but may overflow."""
    return fabs(blas.total(n, x)) < INFINITY or blas.largest(n, x) < INFINITY


cdef bint _is_finite_matrix(value, Py_ssize_t rows, Py_ssize_t columns) noexcept:
    """Any number of rows will do if `rows` is negative."""
    return (
        _is_plain(value, 2)
        and (rows < 0 or cnp.PyArray_DIM(value, 0) == rows)
        and cnp.PyArray_DIM(value, 1) == columns
        and _is_finite(cnp.PyArray_SIZE(value), _data(value))
    )


cdef object _as_hessian(P, Py_ssize_t n):
    if P is None:
        return None
    if n < LARGE_ORDER and _is_finite_matrix(P, n, n):
        whole = symmetrized(P, SYMMETRY_TOLERANCE)
        if whole is not None and is_dense_semidefinite(whole, PRINTED, ROUNDING):
            return whole
    if _is_finite_matrix(P, n, n) and np.count_nonzero(P != 0) < SPARSE_SHARE * n * n:
        P = Rows(P).matrix()
    P = as_convex(P, "P")
    if P.shape[0] != n:
        raise ValueError(f"P must be {n} × {n}, since q has {n} entries, not of shape {P.shape}")
    return P


cdef object _as_constraints(A, Py_ssize_t rows, Py_ssize_t n):
    if _is_finite_matrix(A, rows, n):
        return A
    A = as_matrix(A, "A")
    if A.shape[1] != n or rows not in (-1, A.shape[0]):
        raise ValueError(f"A must have shape ({'any' if rows < 0 else rows}, {n}), not {A.shape}")
    return A


cdef Operator _hessian_operator(P, Py_ssize_t n):
    if cnp.PyArray_CheckExact(P) and dense_diagonal(P) is None:
        return Dense(P, True)
    return Diagonal(0.0, n) if P is None else as_operator(P, "P", symmetric=True)


cdef Operator _as_rows(A, Py_ssize_t m, Py_ssize_t n):
    if m == 0:  # one idle row spares every part the empty case
        return Rows(np.eye(1, n))
    if A is None:
        return Rows(Diagonal(1.0, n))
    return Rows(A) if cnp.PyArray_CheckExact(A) or not is_operator(A) else as_operator(A, "A")
