# The C interface, for Cython. vmip.h documents it; compile with vmip.get_include() on the path.
from libc.stddef cimport ptrdiff_t


cdef extern from "vmip.h" nogil:
    enum:
        VMIP_API_VERSION
        VMIP_OK, VMIP_SOLVED, VMIP_MAX_ITER, VMIP_TIME_LIMIT, VMIP_NUMERICAL_ERROR
        VMIP_INFEASIBLE, VMIP_UNBOUNDED
        VMIP_INVALID, VMIP_NO_MEMORY, VMIP_BUSY, VMIP_CALLBACK_FAILED, VMIP_INTERRUPTED
        VMIP_NOT_DEFINITE
        VMIP_VECTOR_F, VMIP_VECTOR_G, VMIP_VECTOR_B
        VMIP_X, VMIP_Y, VMIP_MULTIPLIER, VMIP_RESIDUALS, VMIP_ITERATIONS
        VMIP_OBJECTIVE, VMIP_CERTIFICATE

    ctypedef struct vmip_matrix
    ctypedef struct vmip_function
    ctypedef struct vmip_solver

    ctypedef int (*vmip_map)(ptrdiff_t, const double*, ptrdiff_t, double*, void*) noexcept nogil
    ctypedef int (*vmip_prox)(ptrdiff_t, const double*, double, double*, void*) noexcept nogil

    ctypedef struct vmip_api:
        int version
        const char* (*message)() noexcept nogil
        void (*release)(void*) noexcept nogil

        int (*dense)(ptrdiff_t, ptrdiff_t, const double*, vmip_matrix**) noexcept nogil
        int (*sparse)(
            ptrdiff_t, ptrdiff_t, const int*, const int*, const double*, vmip_matrix**
        ) noexcept nogil
        int (*linear_map)(
            ptrdiff_t, ptrdiff_t, vmip_map, vmip_map, void*, vmip_matrix**
        ) noexcept nogil

        int (*l1)(ptrdiff_t, const double*, vmip_function**) noexcept nogil
        int (*box)(ptrdiff_t, const double*, const double*, vmip_function**) noexcept nogil
        int (*least_squares)(const vmip_matrix*, const double*, vmip_function**) noexcept nogil
        int (*quadratic)(const vmip_matrix*, const double*, vmip_function**) noexcept nogil
        int (*custom)(ptrdiff_t, vmip_prox, vmip_map, void*, vmip_function**) noexcept nogil

        int (*setup)(
            const vmip_function*, const vmip_function*, const vmip_matrix*, const vmip_matrix*,
            const double*, vmip_solver**
        ) noexcept nogil
        int (*update)(vmip_solver*, int, ptrdiff_t, const double*) noexcept nogil
        int (*solve)(vmip_solver*, double, ptrdiff_t, double) noexcept nogil
        int (*get)(vmip_solver*, int, ptrdiff_t, double*) noexcept nogil

        int (*cholesky_update)(ptrdiff_t, double*, ptrdiff_t, const double*) noexcept nogil
        int (*cholesky_downdate)(ptrdiff_t, double*, ptrdiff_t, const double*) noexcept nogil
        int (*cholesky_solve)(ptrdiff_t, const double*, ptrdiff_t, double*) noexcept nogil

        int (*qp_setup)(
            ptrdiff_t, const vmip_matrix*, const double*, const vmip_matrix*, const double*,
            const double*, vmip_solver**
        ) noexcept nogil
        int (*qp_update)(
            vmip_solver*, const vmip_matrix*, const double*, const vmip_matrix*, const double*,
            const double*
        ) noexcept nogil


cdef extern from "vmip.h":
    const vmip_api* vmip_import() except NULL
