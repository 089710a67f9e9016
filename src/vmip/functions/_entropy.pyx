"""Functions of non-negative entries, with a logarithm."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, log1p

from vmip._kernels.base cimport Kernel, PLQTable, describe
from vmip._kernels.scalars cimport positive_root

from vmip._base.storage import brief
from vmip._base.validate import as_weights
from vmip.functions._base import Function, Norms, common_size, spread

cdef double LAST_STEP = 1e-8  # Newton's method squares the error, so only rounding is then left
cdef double UNDERFLOW = -40  # below this, ω(t) is exp(t) to rounding


class KullbackLeibler(Function):
    """Σ countsᵢ · log(countsᵢ / xᵢ) − countsᵢ + xᵢ, for x ≥ 0.

    Up to a constant, this is the negative log-likelihood of Poisson counts with means x.

    Parameters
    ----------
    counts : float or array_like
        Not negative. An entry with a count of zero adds xᵢ.

    Examples
    --------
    >>> from vmip.functions import KullbackLeibler
    >>> KullbackLeibler([2.0, 0.0])([2.0, 0.5])
    0.5
    """

    _vector = "d"

    def __init__(self, counts):
        self.d = as_weights(counts, "counts")

    @property
    def size(self):
        return common_size(counts=self.d)

    def _as_vector(self, value, size):
        return as_weights(value, "counts", size)

    def _kernel(self, size, scale=1.0):
        return Divergence(size, self.d, scale)

    def _norms(self, size):
        return Norms(spread(self.d, size), spread(1.0, size))

    def __repr__(self):
        return f"KullbackLeibler(counts={brief(self.d)})"


class Entropy(Function):
    """Σ xᵢ · log xᵢ, for x ≥ 0. This is the negative of the entropy, which is concave.

    Examples
    --------
    >>> from vmip.functions import Entropy
    >>> Entropy().prox([2.0]).round(6)
    array([1.])
    """

    def _kernel(self, size, scale=1.0):
        return NegativeEntropy(size, scale)


@cython.final
cdef class Divergence(Kernel):
    cdef double* counts
    cdef double weight

    def __init__(self, Py_ssize_t size, counts, double weight):
        self.size, self.has_prox, self.separable = size, True, True
        self.counts, self.weight = self.filled(counts, size), weight

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0, count, excess
        cdef Py_ssize_t i
        for i in range(self.size):
            if x[i] < 0:
                return INFINITY
            count, excess = self.counts[i], x[i] - self.counts[i]
            total += excess
            if count:  # near the count, the logarithm must keep the digits of the excess
                total -= count * (log1p(excess / count) if x[i] > count / 2 else log(x[i] / count))
        return self.weight * total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        """The positive root of x² − (v − t)x − t · count, where t is the weighted step."""
        cdef double t
        cdef Py_ssize_t i
        for i in range(self.size):
            t = self.weight * step[i]
            out[i] = positive_root(v[i] - t, t * self.counts[i])
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, self.counts[i], self.counts[i], INFINITY, self.weight, 0)
        return False


cdef inline double omega(double t) noexcept nogil:
    """Wright's function: the root of ω + log ω = t, by Newton's method from below."""
    cdef double w = t - log(t) if t > 1 else 1 / (1 + exp(-t)), share = 1
    while t > UNDERFLOW and share > LAST_STEP:
        share = (t - w - log(w)) / (1 + w)
        w += w * share
        share = fabs(share)
    return w


@cython.final
cdef class NegativeEntropy(Kernel):
    cdef double weight

    def __init__(self, Py_ssize_t size, double weight):
        self.size, self.weight, self.has_prox, self.separable = size, weight, True, True

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += INFINITY if x[i] < 0 else x[i] * log(x[i]) if x[i] else 0
        return self.weight * total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        """The root of x + t (log x + 1) = v, where t is the weighted step."""
        cdef double t
        cdef Py_ssize_t i
        for i in range(self.size):
            t = self.weight * step[i]
            out[i] = t * omega(v[i] / t - 1 - log(t))
        return 0

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, 0, INFINITY, self.weight, 0)
        return False
