from vmip._admm.stopping.scaling cimport Scaling
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace


# One end of a multiplier's range. Where the range is open, `present` and `slack` are 0.
cdef struct End:
    double* present
    double* dual_slack  # between the multiplier and this end
    double* slack
    double* slack_move
    double* target  # the wanted change of dual_slack · slack, over dual_slack


cdef class BarrierVariables(Workspace):
    cdef PLQ f
    cdef Scaling scaling
    cdef double gap_unit  # the sum of `gap_units` over the ends
    cdef Py_ssize_t rows, count, ends
    cdef bint has_inequality
    cdef End low, high
    cdef int* second_rows  # of the kinks after the first `rows`
    cdef double* center
    cdef double* smoothing
    cdef double* multiplier
    cdef double* move
    cdef double* diagonal  # the scaling diagonal: Δz over Δu
    cdef double* offset  # z at each kink, less the kink's own z
    cdef double* wanted
    cdef double* gap_units  # the unit of dual_slack · slack
    cdef double* earlier  # the diagonal when the kink was last marked
    cdef double* tight
    cdef double* saved  # the targets and `wanted`, before centring
    cdef double* row_diagonal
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
        self, double goal, double second_order, double reduction, double* out
    ) noexcept nogil
    cdef void centre(self, double goal, double primal, double dual, double* out) noexcept nogil
    cdef void undo_centring(self) noexcept nogil
    cdef void combine_kinks(self, double* out) noexcept nogil
    cdef void follow(self, const double* u_move, double* primal, double* dual) noexcept nogil
    cdef double complementarity_after(self, double primal, double dual) noexcept nogil
    cdef void advance(self, double primal, double dual) noexcept nogil
    cdef Py_ssize_t mark(self) noexcept nogil
    cdef void project(self, double* z) noexcept nogil
    cdef Py_ssize_t row(self, Py_ssize_t k) noexcept nogil
