from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator


# The numbers of a `PLQ`, one for each entry.
cdef struct PLQTable:
    double* lower
    double* upper
    double* down
    double* up
    double* smoothing


cdef inline void describe(
    PLQTable table, Py_ssize_t i, double lower, double upper, double down, double up,
    double smoothing,
) noexcept nogil:
    table.lower[i], table.upper[i], table.smoothing[i] = lower, upper, smoothing
    table.down[i], table.up[i] = down, up


cdef class Kernel(Workspace):
    cdef readonly Py_ssize_t size
    cdef readonly bint smooth  # `gradient` exists
    cdef readonly bint has_prox
    cdef readonly bint separable  # `prox` takes a different step for each entry
    cdef readonly bint quadratic  # `hessian` is exact
    cdef readonly Operator hessian  # an upper bound on the Hessian, or None
    # Data, a linear term or weights that may be overwritten between solves; or NULL.
    cdef double* vector
    cdef readonly Py_ssize_t vector_size

    cdef double value(self, const double* x) except? -1 nogil
    cdef double feasible_value(self, const double* x) except? -1 nogil
    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil
    cdef int gradient(self, const double* x, double* out) except -1 nogil
    cdef int gradient_change(
        self, const double* x, const double* gradient, const double* move, double* scratch,
        double* out,
    ) except -1 nogil
    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil
    cdef int curvatures(self, const double* x, double* out) except -1 nogil
    cdef bint tabulate(self, PLQTable table) noexcept nogil
    cdef void prox_terms(self, double* out) noexcept nogil
