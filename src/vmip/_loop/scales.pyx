"""The sizes that a problem's data suggest. They move with its units, and zero is for unknown."""

cimport cython
from libc.math cimport INFINITY, sqrt

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load

import numpy as np

from vmip._operators.spectrum import mean_eigenvalue

cdef double FLOOR_SHARE = 1e-3  # of the sizes that the data suggest; below it, a norm is as zero
cdef double DIFFERENCE = 1e-6  # the step of a difference quotient


@cython.final
cdef class Side(Workspace):
    """One block's function, as seen from the constraint."""

    def __init__(self, Kernel kernel, double gain, units):
        self.kernel, self.gain, self.stale = kernel, gain, True
        self.own_extent, self.own_slope = units
        if kernel.smooth:
            self.scratch = self.zeros(3 * kernel.size)
        if kernel.smooth and kernel.hessian is not None:
            self.curvature = mean_eigenvalue(kernel.hessian) / gain**2

    cdef void assign(self, const double* values) noexcept nogil:
        """Replace the kernel's vector."""
        blas.copy(self.kernel.vector_size, values, self.kernel.vector)
        self.stale = True
        if not self.kernel.smooth:  # then the vector holds the slopes
            self.own_slope = blas.norm(self.kernel.vector_size, values)

    def set_vector(self, values):
        load(values, self.kernel.vector_size, self.kernel.vector)
        self.assign(self.kernel.vector)

    cdef int measure(self) except -1 nogil:
        """A smooth function suggests its gradient at zero, and a Newton step along that."""
        cdef Py_ssize_t n = self.kernel.size
        cdef double extent = self.own_extent, slope = self.own_slope, curvature = 0
        cdef double* point = self.scratch
        cdef double* gradient = self.scratch + n
        cdef double* change = self.scratch + 2 * n
        if self.kernel.smooth:
            blas.fill(n, 0, point)
            self.kernel.gradient(point, gradient)
            slope = blas.norm(n, gradient)
            if not 0 < slope < INFINITY:
                slope = 0
            elif self.kernel.hessian is not None:
                blas.scaled(n, 1 / slope, gradient, point)
                self.kernel.hessian.apply(point, change)
                curvature = blas.dot(n, point, change)
            else:
                blas.scaled(n, DIFFERENCE / slope, gradient, point)
                self.kernel.gradient(point, change)
                blas.axpy(n, -1, gradient, change)
                curvature = blas.dot(n, point, change) / DIFFERENCE**2
                self.curvature = curvature / self.gain**2 if 0 < curvature < INFINITY else 0
            extent = slope / curvature if 0 < curvature < INFINITY else self.own_extent
        self.extent, self.slope, self.stale = extent * self.gain, slope / self.gain, False
        return 0


cdef inline double least(double a, double b) noexcept nogil:
    return min(a, b) if a > 0 and b > 0 else max(a, b)


@cython.final
cdef class Scales:
    """A first β, and what stands in for ‖Ax‖ and for ‖λ‖ when they vanish at the solution."""

    def __init__(self, Side x, Side y, b, Py_ssize_t rows):
        self.x, self.y = x, y
        b = np.full(rows, b, dtype=float)
        cdef const double* offset = address(b, rows)
        with nogil:
            self.renew(rows, offset)

    cdef int renew(self, Py_ssize_t rows, const double* b) except -1 nogil:
        if self.x.stale:
            self.x.measure()
        if self.y.stale:
            self.y.measure()
        cdef double extent = least(least(self.x.extent, self.y.extent), blas.norm(rows, b))
        cdef double slope = least(self.x.slope, self.y.slope)
        self.beta = (
            sqrt(self.x.curvature) * sqrt(self.y.curvature)
            or max(self.x.curvature, self.y.curvature)
            or (slope / extent if slope and extent else 1)
        )
        self.primal_floor = FLOOR_SHARE * (extent or slope / self.beta)
        self.dual_floor = FLOOR_SHARE * (slope or extent * self.beta)
        return 0
