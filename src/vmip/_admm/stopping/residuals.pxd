from vmip._admm.criterion cimport Measures
from vmip._admm.stopping.scaling cimport Scaling
from vmip._admm.stopping.singletons cimport SingletonPolish
from vmip._kernels.base cimport Kernel
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator


cdef class Residuals(Workspace):
    cdef readonly Kernel g, f
    cdef readonly Operator K
    cdef readonly Scaling scaling
    cdef PLQ plq  # f, or else where it has its kinks and how steep it is
    cdef SingletonPolish singletons
    cdef readonly Py_ssize_t size, rows
    cdef readonly bint exact  # `plq` is f
    cdef readonly bint opaque, diagonal, at_image
    cdef bint smoothed
    cdef double tolerance, unit
    cdef double objective, best_objective, gap_size, gap_terms
    cdef readonly Measures last, best
    cdef double* y  # these three are one vector, as are the next three
    cdef double* z
    cdef double* u
    cdef double* best_y
    cdef double* best_z
    cdef double* best_u
    cdef double* image
    cdef double* gradient
    cdef double* reach
    # These have the dual entries, and then the primal ones.
    cdef double* residual
    cdef double* terms
    cdef double* sizes
    cdef double* floors
    cdef double* scratch
    cdef const int* mixing  # f's labels, or NULL
    cdef double* shares  # the inverse of each label's count
    cdef double* means
    cdef double* tops  # each component's largest dual terms, and its largest primal ones, scaled

    cdef void require(self, double tolerance) noexcept nogil
    cdef int begin(self, bint afresh) except -1 nogil
    cdef void load(self, const double* y, const double* z, const double* u) noexcept nogil
    cdef int estimate(self, const double* image, const double* gradient) except -1 nogil
    cdef int measure(self, bint polished) except -1 nogil
    cdef int termination(self, bint polished) except -1 nogil
    cdef int project(self) except -1 nogil
    cdef void attract(self) noexcept nogil
    cdef int flush(self) except -1 nogil
    cdef int subtract(self) except -1 nogil
    cdef void pool(self, double* v, const double* factors) noexcept nogil
    cdef int find_terms(self) except -1 nogil
    cdef void find_sizes(self, Py_ssize_t c) noexcept nogil
    cdef double limited(self, Py_ssize_t first, Py_ssize_t last, double largest) noexcept nogil
    cdef double find_gap(self) noexcept nogil
    cdef void compare(self) noexcept nogil
    cdef double value(self, const double* point) except? -1 nogil
    cdef void keep(self) noexcept nogil
