from vmip._admm.anderson cimport Anderson
from vmip._admm.penalty cimport PenaltyRule
from vmip._admm.stopping.residuals cimport Residuals
from vmip._admm.stopping.scaling cimport Scaling
from vmip._kernels.base cimport Kernel


cdef class RowPenalties(PenaltyRule):
    cdef Residuals residuals
    cdef Scaling scaling
    cdef Anderson anderson
    cdef Py_ssize_t rows, count
    cdef double first_level, spread
    cdef double* spreads  # one for each row, or NULL
    cdef double stuck  # the best dual error at the last look
    cdef int* blocks  # two labels for each row, as in `Kernel.mixing`; or NULL
    cdef double* levels  # each component's β, in scaled terms
    cdef double* weights  # each row's multiple of that
    cdef double* new_levels
    cdef double* new_weights
    cdef double* old_image
    cdef double* old_z
    cdef double* old_u
    cdef double* u
    cdef double* dual_squares
    cdef double* primal_squares

    cdef int read_blocks(self, Kernel f) except -1
    cpdef int reset(self) except -1 nogil
    cdef int install(self) except -1 nogil
    cdef void clear(self, Py_ssize_t count) noexcept nogil
    cdef void gather(
        self, const int* labels, const double* u, const double* old_u, const double* z,
        const double* old_z,
    ) noexcept nogil
    cdef double secant(self, Py_ssize_t label) noexcept nogil
    cdef bint is_noisy(self) noexcept nogil
    cdef double propose(self) noexcept nogil
