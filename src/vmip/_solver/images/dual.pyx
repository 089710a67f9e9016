"""Lower bounds on min ½ ‖Kx − data‖² + weight · TV(x) over a box, from its dual:

    max −½ ‖p‖² − pᵀdata − σ(v)    subject to    r = Kᵀp + Dᵀu + v = 0,  |u| ≤ weight,

where σ is the box's support function. ADMM's multipliers leave a residual r. Once its mean is zero
in each channel, a Poisson solve moves all of it into u. Scaling (p, u, v) then restores
|u| ≤ weight. Its cost is set by the worst pixel, so alternating projections come first.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport load, view

import numpy as np

from vmip._kkt.uniform import CosineSystem
from vmip._operators.differences import Gradient

# With ‖r‖ below this share of ‖K‖ ‖p‖, the point is feasible for a K that differs by rounding.
cdef double ROUNDING = 1e-13


cdef void extrapolate(Py_ssize_t n, Py_ssize_t count, double* x, double* old) noexcept nogil:
    """Take Nesterov's step after `count` rounds, and leave the x from before it in `old`."""
    cdef double momentum = count / (count + 3.0), now
    cdef Py_ssize_t i
    for i in range(n):
        now = x[i]
        x[i], old[i] = (now + momentum * (now - old[i]) if count else now), now


@cython.final
cdef class DualPoint(Workspace):
    def __init__(self, variation, Operator K, data, bounds, flat, System metric, double gain):
        """`metric` is near KᵀK + βDᵀD, and `gain` is the typical norm of a column of K."""
        self.K, self.flat, self.metric, self.gain = K, flat, metric, gain
        self.size, self.weight, self.data = K.columns, variation.weight, self.hold(data)
        self.points, self.depth = variation.field
        self.D = Gradient(variation.shape, variation.axes, bounds is not None)
        self.differences = Gradient(variation.shape, variation.axes)
        self.first = self.differences.rows
        spectrum, axes = self.differences.gram_spectrum()
        spectrum[spectrum == 0] = np.inf  # for the pseudoinverse
        self.laplacian = CosineSystem(0.0, spectrum, axes)
        self.laplacian.set_penalty(1)
        if bounds is not None:
            self.lower, self.upper = self.hold(bounds[0]), self.hold(bounds[1])
        self.p, self.old_p, self.Kz = self.zeros(K.rows), self.zeros(K.rows), self.zeros(K.rows)
        self.u, self.old_u = self.zeros(self.D.rows), self.zeros(self.D.rows)
        self.residual, self.z = self.zeros(self.size), self.zeros(self.size)
        self.Dz = self.zeros(self.D.rows)

    cdef double lower_bound(
        self, const double* pixels, double beta, Py_ssize_t rounds
    ) except? -1 nogil:
        """Make (p, u, v) feasible, and return its value. `pixels` shows the active bounds."""
        cdef Py_ssize_t n = self.size, count
        cdef double* v = self.u + self.first
        cdef double bound = 0, support, length
        self.approach(pixels, beta, rounds)
        self.find_residual()
        if self.lower:
            # v can take all of r where the box is finite, and some of it on an active bound.
            blas.combine(n, 1, v, -1, self.residual, self.z)
            bound = self.value(self.support(self.z), 1)
            blas.axpy(n, -1, v, self.residual)
            blas.copy(n, self.z, v)
            self.keep_signs(pixels)
            with gil:
                self.flat.balance(view(v, n))
            blas.axpy(n, 1, v, self.residual)
        support = self.support(v) if self.lower else 0
        self.infeasibility = blas.norm(n, self.residual) / (
            ROUNDING * self.gain * (blas.norm(self.K.rows, self.p) or 1)
        )
        if self.infeasibility <= 1:
            bound = max(bound, self.value(support, 1))
        self.centre()
        for count in range(1 + rounds // 2 if self.weight else 1):
            if count:
                extrapolate(self.first, count - 1, self.u, self.old_u)
                self.longest(True)
            self.solve_poisson()
            length = self.longest(False)
            if not count:
                self.overshoot = length - self.weight
            if length >= 0:  # not NaN
                bound = max(bound, self.value(support, self.weight / length if length else 1))
        return bound

    cdef int find_residual(self) except -1 nogil:
        self.K.adjoint(self.p, self.residual)
        self.D.adjoint(self.u, self.z)
        blas.axpy(self.size, 1, self.z, self.residual)
        return 0

    cdef int approach(self, const double* pixels, double beta, Py_ssize_t rounds) except -1 nogil:
        """Project in turn toward r = 0 and onto the other constraints, in ‖p‖² + ‖(u, v)‖² / β."""
        cdef Py_ssize_t m = self.K.rows, rows = self.D.rows, count
        cdef double step
        for count in range(rounds):
            extrapolate(m, count, self.p, self.old_p)
            extrapolate(rows, count, self.u, self.old_u)
            self.find_residual()
            blas.copy(self.size, self.residual, self.z)
            self.metric.solve(self.z)
            self.K.apply(self.z, self.Kz)
            self.D.apply(self.z, self.Dz)
            step = blas.dot(self.size, self.residual, self.z) / (
                blas.dot(m, self.Kz, self.Kz) + beta * blas.dot(rows, self.Dz, self.Dz)
            )
            step = min(step, 1) if step > 0 else 0
            blas.axpy(m, -step, self.Kz, self.p)
            blas.axpy(rows, -step * beta, self.Dz, self.u)
            self.longest(True)
            self.keep_signs(pixels)
        return 0

    cdef int centre(self) except -1 nogil:
        """Move p along K's flat images until r sums to zero, and leave Kᵀp + v in `residual`."""
        with gil:
            levels = self.flat.solve(view(self.residual, self.size))
            load(self.flat.image(levels), self.size, self.z)
        self.K.apply(self.z, self.Kz)
        self.shift = blas.norm(self.K.rows, self.Kz)
        blas.axpy(self.K.rows, -1, self.Kz, self.p)
        self.K.adjoint(self.p, self.residual)
        if self.lower:
            blas.axpy(self.size, 1, self.u + self.first, self.residual)
        return 0

    cdef int solve_poisson(self) except -1 nogil:
        """u ← u − D(DᵀD)⁺r, the least change that makes r zero."""
        self.differences.adjoint(self.u, self.z)
        blas.axpy(self.size, 1, self.residual, self.z)
        self.laplacian.solve(self.z)
        self.differences.apply(self.z, self.Dz)
        blas.axpy(self.first, -1, self.Dz, self.u)
        return 0

    cdef double longest(self, bint project) noexcept nogil:
        """Return max |u|, or NaN. Then, if asked, project onto |u| ≤ weight."""
        cdef double largest = 0, square, share
        cdef Py_ssize_t i, k
        for i in range(self.points):
            square = 0
            for k in range(self.depth):
                square += self.u[k * self.points + i] * self.u[k * self.points + i]
            largest = square if square > largest or square != square else largest
            if project and square > self.weight * self.weight:
                share = self.weight / sqrt(square)
                for k in range(self.depth):
                    self.u[k * self.points + i] *= share
        return sqrt(largest)

    cdef void keep_signs(self, const double* pixels) noexcept nogil:
        """Project v onto the box's normal cone."""
        cdef double* v = self.u + self.first
        cdef Py_ssize_t i
        for i in range(self.size if self.lower else 0):
            if pixels[i] != (self.upper[i] if v[i] > 0 else self.lower[i]):
                v[i] = 0

    cdef double support(self, const double* v) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            if v[i] != 0:
                total += v[i] * (self.upper[i] if v[i] > 0 else self.lower[i])
        return total

    cdef double value(self, double support, double largest_scale) noexcept nogil:
        """Return the dual objective at the best multiple of the point. The multiple 0 gives 0."""
        cdef double square = blas.dot(self.K.rows, self.p, self.p)
        cdef double slope = -blas.dot(self.K.rows, self.p, self.data) - support
        cdef double scale = clip(slope / square, 0, largest_scale)
        cdef double value = scale * (slope - scale * square / 2)
        return value if 0 < value < INFINITY else 0
