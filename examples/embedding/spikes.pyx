"""From Cython: recover non-negative spikes behind a moving sum, one frame after another."""

from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t

from vmip.capi cimport (
    VMIP_SOLVED, VMIP_VECTOR_G, VMIP_X, vmip_api, vmip_function, vmip_import, vmip_matrix,
    vmip_solver,
)

import numpy as np

cdef const vmip_api* vmip = vmip_import()


cdef int shrink(
    ptrdiff_t n, const double* v, double step, double* out, void* weight
) noexcept nogil:
    """The prox of weight · Σ x on x ≥ 0."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = max(v[i] - step * (<double*>weight)[0], 0)
    return 0


cdef int smear(ptrdiff_t n, const double* x, ptrdiff_t m, double* out, void* _) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m):
        out[i] = (x[i] if i < n else 0) + (x[i - 1] if i > 0 else 0)
    return 0


cdef int gather(ptrdiff_t n, const double* y, ptrdiff_t m, double* out, void* _) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(m):
        out[i] = y[i] + y[i + 1]
    return 0


def recover(const double[:, ::1] frames, double weight):
    """For each frame d, minimize ½ ‖smear(x) − d‖² + weight · Σ x over x ≥ 0."""
    cdef ptrdiff_t m = frames.shape[1], n = m - 1, k = 0
    cdef double[:, ::1] spikes = np.empty((len(frames), n))
    cdef vmip_matrix* K = NULL
    cdef vmip_function* f = NULL
    cdef vmip_function* g = NULL
    cdef vmip_solver* solver = NULL
    cdef int code = (
        vmip.linear_map(m, n, smear, gather, NULL, &K)
        or vmip.custom(n, shrink, NULL, &weight, &f)
        or vmip.least_squares(K, &frames[0, 0], &g)
        or vmip.setup(f, g, NULL, NULL, NULL, &solver)
    )
    with nogil:
        while code == 0 and k < frames.shape[0]:
            code = vmip.update(solver, VMIP_VECTOR_G, m, &frames[k, 0])
            code = code or vmip.solve(solver, 1e-8, 100_000, INFINITY)
            if code == VMIP_SOLVED:
                code = vmip.get(solver, VMIP_X, n, &spikes[k, 0])
            k += 1
    vmip.release(K)
    vmip.release(f)
    vmip.release(g)
    vmip.release(solver)
    if code:
        raise RuntimeError(vmip.message().decode() if code < 0 else f"status {code}")
    return np.asarray(spikes)
