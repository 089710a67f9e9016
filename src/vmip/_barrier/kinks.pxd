from vmip._linalg.workspace cimport Workspace
from vmip._optimality.residuals cimport Judge


# One end of a multiplier's range. Where the range is open, `present` and `slack` are 0.
cdef struct End:
    double* present
    double* room  # between the multiplier and this end
    double* slack
    double* slack_move
    double* target  # the wanted change of room · slack, over room


cdef class Kinks(Workspace):
    cdef Judge judge
    cdef Py_ssize_t rows, count, ends
    cdef End low, high
    cdef int* second_rows  # of the kinks after the first `rows`
    cdef double* center
    cdef double* softness
    cdef double* multiplier
    cdef double* move
    cdef double* compliance  # how far z gives when the multiplier moves
    cdef double* offset  # z at each kink, less the kink's own z
    cdef double* wanted
    cdef double* row_compliance
    cdef double* row_multiplier

    cdef int lay_out(self) except -1
    cdef void place(self, Py_ssize_t k, double center, double least, double most) noexcept nogil
    cdef void start(self, const double* z, const double* u) noexcept nogil
    cdef void sum_multipliers(self) noexcept nogil
    cdef double linearize(self, const double* z) noexcept nogil
    cdef void aim(self, double goal, double second_order, double* out) noexcept nogil
    cdef void follow(self, const double* u_move, double* primal, double* dual) noexcept nogil
    cdef double complementarity_after(self, double primal, double dual) noexcept nogil
    cdef void advance(self, double primal, double dual) noexcept nogil
    cdef void mark_tight(self, const double* row_units, double* z) noexcept nogil
