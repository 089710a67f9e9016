"""Weighted means of a loss of Xw, with the intercept minimized out."""

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, log1p

from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip, vectorized

cdef double LEAST_CURVATURE = 1e-12
cdef double LARGEST_MARGIN = 600  # its exponential leaves room for a change of the intercept
cdef double LARGEST_SHIFT = 30
cdef enum:
    MOST_INTERCEPT_STEPS = 200


cdef class Loss(Workspace):
    """Σ weightsᵢ · ½ (dataᵢ − fitᵢ)², for centred data that holds task after task."""

    def __init__(self, data, weights, Py_ssize_t samples):
        self.samples, self.tasks, self.quadratic = samples, data.size // samples, True
        self.data, self.weights = self.hold(data), self.filled(weights, samples)
        self.fit, self.residual = self.zeros(data.size), self.zeros(data.size)
        self.curvature = self.weights
        self.evaluate()
        self.null_value = self.value

    cdef void evaluate(self) noexcept nogil:
        """Find `value`, `residual` and `intercept` at `fit`."""
        cdef Py_ssize_t n = self.samples, task
        cdef double* residual
        self.value = 0
        for task in range(self.tasks):
            residual = self.residual + task * n
            blas.combine(n, 1, self.data + task * n, -1, self.fit + task * n, self.fit + task * n)
            blas.multiply(n, self.weights, self.fit + task * n, residual)
            self.value += blas.dot(n, residual, self.fit + task * n) / 2

    cdef void find_curvature(self) noexcept nogil:
        pass

    cdef double gap(self, double share) noexcept nogil:
        """Return the Fenchel-Young gap between the fit and a share of the gradient."""
        return (1 - share) * (1 - share) * self.value


cdef vectorized _doubts(
    Py_ssize_t n, const double* labels, const double* weights, const double* odds, double factor,
    double* residual, double* curvature,
) noexcept nogil:
    cdef double doubt, inverse = 1 / factor
    cdef Py_ssize_t i
    for i in range(n):
        doubt = 1 / (1 + odds[i] * (factor if labels[i] > 0 else inverse))
        residual[i] = weights[i] * labels[i] * doubt
        curvature[i] = weights[i] * doubt * (1 - doubt)


@cython.final
cdef class LogisticLoss(Loss):
    """Σ weightsᵢ · log(1 + exp(−labelsᵢ (fitᵢ + intercept))), for labels of ±1."""

    cdef bint has_intercept
    cdef double* odds  # of each sample's own label
    cdef double* local  # the curvature at the fit; `curvature` is kept until asked for

    def __init__(self, labels, weights, Py_ssize_t samples, bint has_intercept):
        self.has_intercept = has_intercept
        self.odds, self.local = self.zeros(samples), self.zeros(samples)
        super().__init__(labels, weights, samples)
        self.quadratic, self.curvature = False, self.zeros(samples)
        self.find_curvature()

    cdef void evaluate(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double shift = LARGEST_SHIFT, margin, factor
        cdef int rounds = 0
        while fabs(shift) >= LARGEST_SHIFT and rounds < MOST_INTERCEPT_STEPS:
            for i in range(self.samples):
                margin = self.data[i] * (self.fit[i] + self.intercept)
                self.odds[i] = exp(clip(margin, -LARGEST_MARGIN, LARGEST_MARGIN))
            shift, rounds = self.balance(), rounds + 1
            self.intercept += shift
        self.value, factor = 0, exp(shift)
        for i in range(self.samples):
            self.odds[i] *= factor if self.data[i] > 0 else 1 / factor
            margin = self.data[i] * (self.fit[i] + self.intercept)
            self.value += self.weights[i] * (
                log1p(1 / self.odds[i]) if margin > -40 else -margin
            )

    cdef double balance(self) noexcept nogil:
        """Return the shift of the intercept at which the residuals sum to zero, and find them."""
        cdef Py_ssize_t n = self.samples
        cdef double shift = 0, low = -INFINITY, high = INFINITY, total, move
        cdef int _
        for _ in range(MOST_INTERCEPT_STEPS):
            _doubts(n, self.data, self.weights, self.odds, exp(shift), self.residual, self.local)
            total = blas.total(n, self.residual)
            move = clip(total / blas.total(n, self.local), -4, 4)
            if not (self.has_intercept and fabs(move) > 1e-13 and high - low > 1e-13):
                break
            if fabs(shift) >= LARGEST_SHIFT:
                break
            low, high = (shift, high) if total > 0 else (low, shift)
            shift = shift + move if low < shift + move < high else (low + high) / 2
        return shift

    cdef void find_curvature(self) noexcept nogil:
        blas.combine(self.samples, 1, self.local, LEAST_CURVATURE, self.weights, self.curvature)

    cdef double gap(self, double share) noexcept nogil:
        # With q the chance of the wrong label, this is the divergence of share · q from q.
        # By log(1 + t) ≤ t, it is at most Σ weights · (1 − share)² / odds.
        cdef double bound = 0, total = 0, doubt, log_share = log(share) if share > 0 else 0
        cdef Py_ssize_t i
        for i in range(self.samples):
            bound += self.weights[i] / self.odds[i]
        if bound * (1 - share) < 1e-2 * self.value:
            return bound * (1 - share) * (1 - share)
        for i in range(self.samples):
            doubt = share / (1 + self.odds[i])
            total += self.weights[i] * (
                doubt * log_share + (1 - doubt) * log1p((1 - share) / self.odds[i])
            )
        return total
