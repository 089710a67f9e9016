from vmip._admm.criterion cimport Criterion
from vmip._admm.penalty cimport PenaltyRule
from vmip._admm.stopping.certificates cimport Certificates
from vmip._admm.stopping.residuals cimport Residuals
from vmip._barrier.active_set cimport PrimalDualActiveSet


cdef class ResidualTest(Criterion):
    cdef readonly Residuals residuals
    cdef Py_ssize_t next_measure, earlier_count
    cdef double earlier_error
    cdef const double* image
    cdef double* gradient

    cdef int gather(self) except -1 nogil
    cdef bint is_steep(self) noexcept nogil


cdef class ProgramTest(ResidualTest):
    cdef Certificates certificates
    cdef PrimalDualActiveSet polish
    cdef PenaltyRule rule
    cdef Py_ssize_t next_polish
    cdef signed char* sides
    cdef double* factors
    cdef double* y_move
    cdef double* u_move

    cdef bint has_settled(self) noexcept nogil
    cdef int certify(self) except -1 nogil
