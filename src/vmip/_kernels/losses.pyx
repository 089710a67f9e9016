"""Smooth losses that compare each entry with one observation."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, exp, fabs, isfinite, log1p

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._linalg.simd cimport clip

from vmip._operators.base import Diagonal

cdef double MAJORIZER_SHARE = 0.1
cdef enum:
    MOST_NEWTON_STEPS = 200


cdef class Loss(Kernel):
    """scale · Σ loss(xᵢ, dataᵢ)."""

    cdef double scale
    cdef double unit  # the size of x over which the slope changes, whatever the data
    cdef double* data

    def __init__(self, Py_ssize_t size, data, double scale, curvature_bound):
        self.size, self.scale, self.data = size, scale, self.filled(data, size)
        self.vector, self.vector_size, self.unit = self.data, size, 1
        self.smooth = self.has_prox = self.separable = True
        if curvature_bound is not None:
            self.hessian = Diagonal(scale * curvature_bound, size)

    cdef double loss(self, double z, double datum) noexcept nogil:
        return 0

    cdef double slope(self, double z, double datum) noexcept nogil:
        return 0

    cdef double curvature(self, double z, double datum) noexcept nogil:
        return 0

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += self.loss(x[i], self.data[i])
        return self.scale * total

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.scale * self.slope(x[i], self.data[i])
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = fabs(self.slope(x[i], self.data[i]))
            out[i] += self.curvature(x[i], self.data[i]) * max(fabs(x[i]), self.unit)
            out[i] *= self.scale
        return 0

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.scale * self.curvature(x[i], self.data[i])
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, -self.unit, self.unit, self.scale, self.scale, 0)
        return False

    def design(self):
        return Diagonal(1.0, self.size)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.prox_entry(v[i], self.scale * step[i], self.data[i])
        return 0

    cdef double prox_entry(self, double v, double step, double datum) noexcept nogil:
        """Solve z − v + step · slope(z) = 0: bracket the root, then Newton or bisect."""
        cdef double side = copysign(1, self.slope(v, datum)), reach = 1
        cdef double near = v, far = v - side, z, excess, move
        cdef int _
        while side * (far - v + step * self.slope(far, datum)) > 0 and isfinite(far):
            reach *= 2
            near, far = far, v - side * reach
        z = near
        for _ in range(MOST_NEWTON_STEPS):
            excess = z - v + step * self.slope(z, datum)
            near, far = (z, far) if side * excess > 0 else (near, z)
            move = excess / (1 + step * self.curvature(z, datum))
            if fabs(move) <= 4 * DBL_EPSILON * fabs(z):
                break
            # On an exponential, Newton moves by about 1 however far the root is.
            if fabs(near - far) <= 4 and min(near, far) <= z - move <= max(near, far):
                z -= move
            else:
                z = (near + far) / 2
        return z


@cython.final
cdef class HuberLoss(Loss):
    cdef double delta

    def __init__(self, size, data, scale, double delta):
        super().__init__(size, data, scale, 1.0)
        self.delta, self.unit = delta, 0

    cdef double loss(self, double z, double datum) noexcept nogil:
        cdef double slope = self.slope(z, datum)
        return slope * (z - datum - slope / 2)

    cdef double slope(self, double z, double datum) noexcept nogil:
        return clip(z - datum, -self.delta, self.delta)

    cdef double curvature(self, double z, double datum) noexcept nogil:
        return fabs(z - datum) <= self.delta

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        """Beyond delta, a share of the majorizer's curvature keeps Newton's step finite."""
        cdef double distance
        cdef Py_ssize_t i
        for i in range(self.size):
            distance = fabs(x[i] - self.data[i]) / self.delta
            out[i] = self.scale * (1 if distance <= 1 else MAJORIZER_SHARE / distance)
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef double slope = self.scale * self.delta
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, self.data[i], self.data[i], slope, slope, 1 / self.scale)
        return True

    cdef double prox_entry(self, double v, double step, double datum) noexcept nogil:
        return v - step * clip((v - datum) / (1 + step), -self.delta, self.delta)


@cython.final
cdef class LogisticLoss(Loss):
    """log(1 + exp(−datum · z)), for a datum of ±1."""

    def __init__(self, size, data, scale):
        super().__init__(size, data, scale, 0.25)

    cdef double loss(self, double z, double datum) noexcept nogil:
        return max(-datum * z, 0) + log1p(exp(-fabs(z)))

    cdef double slope(self, double z, double datum) noexcept nogil:
        return -datum / (1 + exp(datum * z))

    cdef double curvature(self, double z, double datum) noexcept nogil:
        cdef double odds = exp(-fabs(z))
        return odds / ((1 + odds) * (1 + odds))


@cython.final
cdef class PoissonLoss(Loss):
    """exp(z) − datum · z."""

    def __init__(self, size, data, scale):
        super().__init__(size, data, scale, None)

    cdef double loss(self, double z, double datum) noexcept nogil:
        return exp(z) - datum * z

    cdef double slope(self, double z, double datum) noexcept nogil:
        return exp(z) - datum

    cdef double curvature(self, double z, double datum) noexcept nogil:
        return exp(z)
