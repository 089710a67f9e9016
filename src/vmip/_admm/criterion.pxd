from vmip._admm.iterate cimport Iterate
from vmip._linalg.workspace cimport Workspace


cdef struct Measures:
    double error  # what the tolerance bounds
    double primal, dual, gap
    double extent  # the size of the iterate, which unlike relative errors shows divergence


cdef inline double ratio(double residual, double scale) noexcept nogil:
    return residual / scale if residual != 0 else 0


cdef inline double worse(double a, double b) noexcept nogil:
    """The larger of the two, or NaN if either is."""
    return a if a > b or a != a else b


cdef class Criterion(Workspace):
    cdef Iterate iterate
    cdef double tolerance
    cdef Py_ssize_t interval  # the fewest iterations between tests
    cdef bint free  # a test costs nothing, and follows every iteration
    cdef readonly Measures last
    cdef double* scratch

    cdef int start(self, double tolerance) except -1 nogil
    cdef int begin(self) except -1 nogil
    cdef int measure(self, bint fresh) except -1 nogil
    cdef int termination(self) except -1 nogil
    cdef Py_ssize_t pause(self) noexcept nogil
