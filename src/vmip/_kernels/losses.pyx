"""Smooth losses that compare each entry with one observation."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, isfinite, log

from vmip._kernels.base cimport PLQTable, describe
from vmip._kernels.scalars cimport exponential, huber, log_one_plus, logistic, poisson
from vmip._linalg.simd cimport unaliased, vectorized
from vmip._linalg.workspace cimport address

import numpy as np

from vmip._operators.base import Diagonal

cdef double MAJORIZER_SHARE = 0.1
cdef double LARGEST_EXPONENT = 700  # of a finite exponential
cdef enum:
    MOST_NEWTON_STEPS = 200


cdef class Loss(Kernel):
    """scale · Σ loss(xᵢ, dataᵢ). A subclass gives `at`, and `gap_at` to serve in regression."""

    def __init__(self, Py_ssize_t size, data, double scale, curvature_bound):
        self.size, self.scale, self.data = size, scale, self.filled(data, size)
        self.vector, self.vector_size, self.unit = self.data, size, 1
        self.smooth = self.has_prox = self.separable = True
        if curvature_bound is not None:
            self.hessian = Diagonal(scale * curvature_bound, size)

    cdef Expansion at(self, double z, double datum) noexcept nogil:
        return Expansion(0, 0, 0)

    cdef double gap_at(self, double z, double datum, double share) noexcept nogil:
        """Return the Fenchel-Young gap loss(z) + loss*(u) − uz, at u = share · loss′(z)."""
        return 0

    cdef void expand(
        self, const double* x, double shift, double* values, double* slopes, double* curvatures
    ) noexcept nogil:
        """Apply `at` to x + shift. A subclass may vectorize this and `gaps`."""
        cdef Expansion loss
        cdef Py_ssize_t i
        for i in range(self.size):
            loss = self.at(x[i] + shift, self.data[i])
            values[i], slopes[i], curvatures[i] = loss.value, loss.slope, loss.curvature

    cdef void gaps(self, const double* x, double shift, double share, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.gap_at(x[i] + shift, self.data[i], share)

    cdef double best_shift(self, double slope, double curvature) noexcept nogil:
        """Estimate the shift of x that minimizes a weighted sum with these derivatives in it."""
        return -slope / curvature

    def expansion(self, x):
        """Return each term's value, slope and curvature, without the scale."""
        cdef Py_ssize_t n = self.size
        terms = np.empty((3, n))
        cdef double* out = address(terms, 3 * n)
        self.expand(address(x, n), 0, out, out + n, out + 2 * n)
        return terms

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += self.at(x[i], self.data[i]).value
        return self.scale * total

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.scale * self.at(x[i], self.data[i]).slope
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        cdef Expansion loss
        cdef Py_ssize_t i
        for i in range(self.size):
            loss = self.at(x[i], self.data[i])
            out[i] = self.scale * (fabs(loss.slope) + loss.curvature * max(fabs(x[i]), self.unit))
        return 0

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            out[i] = self.scale * self.at(x[i], self.data[i]).curvature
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
        cdef double side = copysign(1, self.at(v, datum).slope), reach = 1
        cdef double near = v, far = v - side, z, excess, move
        cdef Expansion loss
        cdef int _
        while side * (far - v + step * self.at(far, datum).slope) > 0 and isfinite(far):
            reach *= 2
            near, far = far, v - side * reach
        z = near
        for _ in range(MOST_NEWTON_STEPS):
            loss = self.at(z, datum)
            excess = z - v + step * loss.slope
            near, far = (z, far) if side * excess > 0 else (near, z)
            move = excess / (1 + step * loss.curvature)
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
    """Huber's loss of z − datum."""

    cdef double delta

    def __init__(self, size, data, scale, double delta):
        super().__init__(size, data, scale, 1.0)
        self.delta, self.unit = delta, 0

    cdef Expansion at(self, double z, double datum) noexcept nogil:
        return huber(z - datum, self.delta, self.delta, 1)

    cdef double gap_at(self, double z, double datum, double share) noexcept nogil:
        cdef double slope = self.at(z, datum).slope
        return (1 - share) * slope * (z - datum - (1 + share) * slope / 2)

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
        return v - step * huber(v - datum, self.delta, self.delta, 1 + step).slope


def huber_terms(r, double down, double up, double smoothing):
    """Return the values and the slopes of `huber` at the entries of r."""
    cdef const double[::1] entries = np.ravel(r)
    cdef double[:, ::1] terms = np.empty((2, len(entries)))
    cdef Expansion loss
    cdef Py_ssize_t i
    for i in range(len(entries)):
        loss = huber(entries[i], down, up, smoothing)
        terms[0, i], terms[1, i] = loss.value, loss.slope
    return np.reshape(terms, (2, *r.shape))


cdef vectorized _expand_logistic(
    Py_ssize_t n, const double* x, double shift, const double* labels,
    unaliased values, unaliased slopes, unaliased curvatures,
) noexcept nogil:
    cdef Expansion loss
    cdef Py_ssize_t i
    for i in range(n):
        loss = logistic(x[i] + shift, labels[i])
        values[i], slopes[i], curvatures[i] = loss.value, loss.slope, loss.curvature


cdef vectorized _logistic_gaps(
    Py_ssize_t n, const double* x, double shift, const double* labels, double share, unaliased out
) noexcept nogil:
    """With q the chance of the wrong label, the gap is the divergence of share · q from q."""
    cdef double log_share = log(share) if share > 0 else 0, exponent, odds, chance
    cdef Py_ssize_t i
    for i in range(n):
        exponent = -labels[i] * (x[i] + shift)
        odds = exponential(min(exponent, LARGEST_EXPONENT))
        chance = share * odds / (1 + odds)
        out[i] = chance * log_share + (1 - chance) * (
            log_one_plus((1 - share) * odds) + max(exponent - LARGEST_EXPONENT, 0)
        )


@cython.final
cdef class LogisticLoss(Loss):
    def __init__(self, size, data, scale):
        super().__init__(size, data, scale, 0.25)

    cdef Expansion at(self, double z, double datum) noexcept nogil:
        return logistic(z, datum)

    cdef void expand(
        self, const double* x, double shift, double* values, double* slopes, double* curvatures
    ) noexcept nogil:
        _expand_logistic(self.size, x, shift, self.data, values, slopes, curvatures)

    cdef void gaps(self, const double* x, double shift, double share, double* out) noexcept nogil:
        _logistic_gaps(self.size, x, shift, self.data, share, out)


cdef vectorized _expand_poisson(
    Py_ssize_t n, const double* x, double shift, const double* counts,
    unaliased values, unaliased slopes, unaliased curvatures,
) noexcept nogil:
    cdef Expansion loss
    cdef Py_ssize_t i
    for i in range(n):
        loss = poisson(x[i] + shift, counts[i])
        values[i], slopes[i], curvatures[i] = loss.value, loss.slope, loss.curvature


cdef vectorized _poisson_gaps(
    Py_ssize_t n, const double* x, double shift, const double* counts, double share, unaliased out
) noexcept nogil:
    """The gap is the Kullback-Leibler divergence of the dual mean from the mean exp(z)."""
    cdef double z, floored, mean, excess
    cdef Py_ssize_t i
    for i in range(n):
        z = x[i] + shift
        floored = max(z, -LARGEST_EXPONENT / 2)  # so that a count over the mean is finite
        mean = exponential(floored)
        excess = (1 - share) * (counts[i] - mean)
        out[i] = (mean + excess) * (
            log_one_plus(max(excess / mean, DBL_EPSILON - 1)) + (floored - z)
        ) - excess


@cython.final
cdef class PoissonLoss(Loss):
    def __init__(self, size, data, scale):
        super().__init__(size, data, scale, None)

    cdef Expansion at(self, double z, double datum) noexcept nogil:
        return poisson(z, datum)

    cdef void expand(
        self, const double* x, double shift, double* values, double* slopes, double* curvatures
    ) noexcept nogil:
        _expand_poisson(self.size, x, shift, self.data, values, slopes, curvatures)

    cdef void gaps(self, const double* x, double shift, double share, double* out) noexcept nogil:
        _poisson_gaps(self.size, x, shift, self.data, share, out)

    cdef double best_shift(self, double slope, double curvature) noexcept nogil:
        """This is exact: it makes the means add up to the counts."""
        return log(max(1 - slope / curvature, DBL_EPSILON))
