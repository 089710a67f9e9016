from vmip._kkt.base cimport System
from vmip._operators.base cimport Operator
from vmip._solver.images.splitting cimport ImageStep

cdef enum:
    MEMORY = 3  # pairs; two do as well on a blur, but take up to twice as long with a poor B_0


cdef struct Pair:
    double* move  # s
    double* secant  # Ms
    double curvature  # sᵀMs


cdef class RestorationStep(ImageStep):
    cdef Operator K
    cdef System guess
    cdef object find_exact
    cdef Py_ssize_t exact_after, steps, age
    cdef Py_ssize_t stretch  # steps from one true gradient to the next
    cdef Py_ssize_t carried  # steps since the last, during which `misfit` is out of date
    cdef double descent  # slopeᵀ · direction, in the last step
    cdef bint periodic
    cdef double* data_w  # for the rows of K, once they have joined the constraint; or NULL
    cdef double balance, half_step
    cdef double guess_beta  # β, or β/ρ
    cdef double* data
    cdef double* misfit  # Ky − data
    cdef double* gradient  # Kᵀ(Ky − data)
    cdef Pair[MEMORY] pairs  # the newest first
    cdef Py_ssize_t held
    cdef bint safe
    cdef double safe_length
    # The operands of the pass under way.
    cdef double factor
    cdef double* out
    cdef const double* term
    cdef const double* probe
    # Scratch, which others may use between steps.
    cdef double* slope
    cdef double* direction
    cdef double* seen  # K · direction

    cdef int split_data(self) except -1 nogil
    cdef int follow_split(self) except -1 nogil
    cdef void find_dual(self, double* p) noexcept nogil
    cdef int follow_guess(self) except -1 nogil
    cdef int catch_up(self) except -1 nogil
    cdef void predict(self, double* out) noexcept nogil
    cdef double error_of(self, double* estimate, const double* truth) except? -1 nogil
    cdef double divide(self, double product) except? -1 nogil
    cdef double combine(self, double factor, const double* term, const double* probe) noexcept nogil
    cdef double energy(self, const double* x) noexcept nogil
    cdef void remember(self, double length, double curvature) noexcept nogil
    cdef void lend(self, double** vectors) noexcept nogil
    cdef double largest_ratio(self) except? -1 nogil
