from vmip._admm.stopping.residuals cimport Residuals
from vmip._barrier.newton cimport NewtonSystem
from vmip._base.limits cimport Limits
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace


cdef class PrimalDualActiveSet(Workspace):
    cdef Residuals residuals
    cdef PLQ f
    cdef readonly NewtonSystem system
    cdef readonly Py_ssize_t count  # of steps in a warm solve
    cdef readonly Py_ssize_t total  # of all steps
    cdef Py_ssize_t size, rows, changes
    cdef signed char* places
    cdef double* y
    cdef double* u
    cdef double* z  # Ky
    cdef double* dual_reg
    cdef double* move  # Δy, then Δu

    cdef int move_to(self, const double* y, const double* u) except -1 nogil
    cdef void clear(self) noexcept nogil
    cdef int solve(self, Limits limits, bint wary) except -1 nogil
    cdef double strongest(self) noexcept nogil
    cdef int run(
        self, const double* y, const double* z, const double* u, Py_ssize_t steps
    ) except -1 nogil
    cdef void place(self, const double* y, const double* z, const double* u) noexcept nogil
    cdef int step(self, bint measured, bint leads) except -1 nogil
    cdef int refine(self, double error, bint plain) except -1 nogil
    cdef void ration(self) noexcept nogil
    cdef int factor(self, double regularization) except -1 nogil
    cdef double find_residual(self) except? -1 nogil
    cdef int correct(self, double enough) except -1 nogil
    cdef int measure(self) except -1 nogil
    cdef bint is_on_bound(self, Py_ssize_t i) noexcept nogil
    cdef double bound(self, Py_ssize_t i) noexcept nogil
    cdef Py_ssize_t revise(self, double margin, bint adopt) noexcept nogil
    cdef int next_place(self, Py_ssize_t i, double margin) noexcept nogil
