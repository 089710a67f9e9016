from vmip._admm.stopping.scaling cimport Scaling
from vmip._kernels.plq cimport Pieces
from vmip._linalg.workspace cimport Workspace


# One end of a multiplier's range. Where the range is open, `present` and `slack` are 0.
cdef struct End:
    double* present
    double* room  # between the multiplier and this end
    double* slack
    double* slack_move
    double* target  # the wanted change of room · slack, over room


cdef class Kinks(Workspace):
    cdef Pieces f
    cdef Scaling scaling
    cdef double energy  # the sum of `energies` over the ends
    cdef Py_ssize_t rows, count, ends
    cdef bint has_inequality
    cdef End low, high
    cdef int* second_rows  # of the kinks after the first `rows`
    cdef double* center
    cdef double* softness
    cdef double* multiplier
    cdef double* move
    cdef double* compliance  # how far z gives when the multiplier moves
    cdef double* offset  # z at each kink, less the kink's own z
    cdef double* wanted
    cdef double* energies  # the unit of room · slack
    cdef double* earlier  # the compliance when the kink was last marked
    cdef double* tight
    cdef double* row_compliance
    cdef double* row_multiplier

    cdef int lay_out(self) except -1
    cdef void place(self, Py_ssize_t k, double center, double least, double most) noexcept nogil
    cdef void start(
        self, const double* z, const double* u, double length, double force
    ) noexcept nogil
    cdef void recentre(self) noexcept nogil
    cdef void sum_multipliers(self) noexcept nogil
    cdef double linearize(self, const double* z) noexcept nogil
    cdef void aim(
        self, double goal, double second_order, double mended, double* out
    ) noexcept nogil
    cdef void follow(self, const double* u_move, double* primal, double* dual) noexcept nogil
    cdef double complementarity_after(self, double primal, double dual) noexcept nogil
    cdef void advance(self, double primal, double dual) noexcept nogil
    cdef Py_ssize_t mark(self) noexcept nogil
    cdef void project(self, double* z) noexcept nogil
    cdef Py_ssize_t row(self, Py_ssize_t k) noexcept nogil
