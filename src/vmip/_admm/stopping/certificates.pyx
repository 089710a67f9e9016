"""Test whether the iterates' moves prove min g(y) + f(Ky) infeasible or unbounded.

A certificate lies in one component. Each of its equations must hold relative to its own terms, with
no floor, so it is exact for data whose every entry is within ACCURACY of the user's. Entries that
are merely fading would spoil that, and are dropped first.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._admm.stopping.scaling cimport step_unit
from vmip._base.status cimport INFEASIBLE, RUNNING, UNBOUNDED
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport to_array

cdef double ACCURACY = 1e-9
cdef double ROUNDING = 1e-13  # a sum below this share of its terms has no sign
cdef double ROUGH = 1e-6  # of the largest entry: a direction that is this good is worth the test
cdef double[4] FADING = [1e-14, 1e-11, 1e-8, 1e-5]  # shares of the largest entry, tried in turn
# A function without a table shows its limits when asked this far out, in scaled terms. It is asked
# only once the iterate has grown.
cdef double FAR = 1e30
cdef double GROWN = 1e3
cdef double PLUNGE = 1e15  # times the objective's size: a fall that no bounded function makes


@cython.final
cdef class Certificates(Workspace):
    def __init__(self, Residuals residuals):
        cdef Py_ssize_t n = residuals.size, m = residuals.rows, count = residuals.scaling.count
        self.residuals, self.scaling, self.size, self.rows = residuals, residuals.scaling, n, m
        self.f, self.mixing = residuals.plq, residuals.mixing
        self.ray, self.separator = self.zeros(n), self.zeros(m)
        self.product, self.terms = self.zeros(max(n, m)), self.zeros(max(n, m))
        self.far, self.steps = self.zeros(max(n, m)), self.zeros(m)
        self.lengths, self.rates = self.zeros(count), self.zeros(count)
        self.rate_terms = self.zeros(count)

    cdef int termination(self, const double* y_move, const double* u_move) except -1 nogil:
        cdef double dual = 0, primal = 0
        cdef bint tabled = self.residuals.exact
        cdef Py_ssize_t c
        for c in range(self.scaling.count):
            dual = max(dual, self.residuals.tops[2 * c])
            primal = max(primal, self.residuals.tops[2 * c + 1])
        if (tabled or dual > GROWN) and self.search(True, u_move):
            return INFEASIBLE
        if (tabled and self.residuals.g.quadratic or primal > GROWN) and self.search(False, y_move):
            return UNBOUNDED
        return RUNNING

    cdef int search(self, bint infeasible, const double* direction) except -1 nogil:
        cdef int k
        if infeasible and self.separates(direction, FADING[2], True):
            for k in range(4):
                if self.separates(direction, FADING[k], False):
                    return True
        elif not infeasible and self.descends(direction, FADING[2], True):
            for k in range(4):
                if self.descends(direction, FADING[k], False):
                    return True
        return False

    cdef void purify(
        self, Py_ssize_t first, Py_ssize_t count, const double* direction, double share, double* out
    ) noexcept nogil:
        """Drop what is below a share of each component's largest entry, and clear the rates."""
        cdef const int* labels = self.scaling.labels + first
        cdef double length
        cdef Py_ssize_t k
        blas.fill(self.scaling.count, 0, self.lengths)
        blas.fill(self.scaling.count, 0, self.rates)
        blas.fill(self.scaling.count, 0, self.rate_terms)
        for k in range(count):
            self.terms[k] = fabs(direction[k]) / (
                self.scaling.scales[first + k] * self.scaling.gap_units[first + k]
            )
            self.lengths[labels[k]] = max(self.lengths[labels[k]], self.terms[k])
        for k in range(count):
            length = self.lengths[labels[k]]
            out[k] = direction[k] / length if self.terms[k] > share * length else 0

    cdef Py_ssize_t steepest(self, Py_ssize_t first, Py_ssize_t count, double* v) noexcept nogil:
        """Keep v in the longest moving component whose rate is negative, and return that or −1."""
        cdef Py_ssize_t chosen = -1, c, k
        for c in range(self.scaling.count):
            if self.rates[c] < -ROUNDING * self.rate_terms[c]:
                chosen = c if chosen < 0 or self.lengths[c] > self.lengths[chosen] else chosen
        for k in range(count if chosen >= 0 else 0):
            v[k] = v[k] if self.scaling.labels[first + k] == chosen else 0
        return chosen

    cdef int reach_far(self, const double* move, bint is_force) except -1 nogil:
        """Take f's prox far along a move of u or of z, and put it in `far`.

        `terms` gets the part of the move that the prox took back, which f's domain does not allow.
        """
        cdef double taken
        cdef Py_ssize_t i
        for i in range(self.rows):
            self.steps[i] = step_unit(self.scaling, i)
            self.terms[i] = self.residuals.z[i] + FAR * move[i] * (self.steps[i] if is_force else 1)
        self.residuals.f.prox(self.terms, self.steps, self.far)
        for i in range(self.rows):
            taken = self.terms[i] - self.far[i]
            # What does not grow with the distance is a mere slope, or rounding.
            taken *= fabs(taken) * self.scaling.scales[self.size + i] > PLUNGE
            self.terms[i] = taken / (FAR * (self.steps[i] if is_force else 1))
        return 0

    cdef int separates(self, const double* direction, double share, bint roughly) except -1 nogil:
        """Kᵀv = 0, and vᵀz < 0 all over the domain of f."""
        cdef Py_ssize_t n = self.size, m = self.rows, i, c
        cdef double* v = self.separator
        cdef double slope, term, doubt = 0
        cdef bint wall
        for i in range(m):
            slope = self.f.up[i] if direction[i] > 0 else self.f.down[i]
            self.far[i] = self.f.upper[i] if direction[i] > 0 else self.f.lower[i]
            wall = slope == INFINITY and self.f.smoothing[i] == 0
            v[i] = direction[i] if wall and fabs(self.far[i]) < INFINITY else 0
        self.purify(n, m, v, share, v)
        if not self.residuals.exact:
            self.reach_far(v, True)
            for i in range(m):
                if self.mixing and self.mixing[i] >= 0:  # over a cone, vᵀz is largest at the apex
                    v[i], self.far[i] = self.terms[i] * (self.f.up[i] == INFINITY), self.f.upper[i]
                elif v[i] != 0:
                    v[i] = self.terms[i]
        for i in range(m):
            term, c = v[i] * self.far[i] if v[i] != 0 else 0, self.scaling.labels[n + i]
            self.rates[c] += term
            self.rate_terms[c] += fabs(term)
        c = self.steepest(n, m, v)
        if c < 0:
            return False
        self.residuals.K.adjoint(v, self.product)
        if roughly:
            blas.multiply(n, self.scaling.scales, self.product, self.terms)
            return blas.largest(n, self.terms) <= ROUGH
        blas.copy(m, v, self.far)
        self.residuals.pool(self.far, self.scaling.units + n)
        self.residuals.K.magnitudes(True, self.far, self.terms)
        for i in range(n):  # what is left of Kᵀv must not account for the sign near the iterate
            doubt += fabs(self.product[i] * self.residuals.y[i])
        return self.vanishes(n, self.product) and doubt < -self.rates[c] / 2

    cdef void add_linear_rates(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.rates[self.scaling.labels[j]] += self.scaling.linear[j] * self.ray[j]
            self.rate_terms[self.scaling.labels[j]] += fabs(self.scaling.linear[j] * self.ray[j])

    cdef int falls(self, Py_ssize_t c) except -1 nogil:
        """Tell whether the objective falls far along `ray`, which lies in component c.

        Put the part of Kd that leaves the domain of f in `product`.
        """
        cdef double* image = self.product
        cdef double rate = 0, terms = 0, term, slope, bound, size
        cdef Py_ssize_t i
        self.residuals.K.apply(self.ray, image)
        if self.residuals.g.quadratic:
            rate, terms = self.rates[c], self.rate_terms[c]
        else:
            blas.combine(self.size, 1, self.residuals.y, FAR, self.ray, self.far)
            rate = self.residuals.g.value(self.far) / FAR
            terms = fabs(rate)
        if not self.residuals.exact:
            self.reach_far(image, False)
            blas.copy(self.rows, self.terms, image)
            term = self.residuals.f.feasible_value(self.far) / FAR
            rate, terms = rate + term, terms + fabs(term)
        for i in range(self.rows if self.residuals.exact else 0):
            slope = self.f.up[i] if image[i] > 0 else self.f.down[i]
            bound = self.f.upper[i] if image[i] > 0 else self.f.lower[i]
            if fabs(bound) == INFINITY or slope < INFINITY:
                rate += slope * fabs(image[i]) if fabs(bound) < INFINITY else 0
                image[i] = 0
        if self.residuals.exact and self.residuals.g.quadratic:
            return rate < -ROUNDING * terms
        size = self.residuals.gap_size + self.scaling.lengths[c] * self.scaling.forces[c]
        return rate < -ROUGH * terms and FAR * rate < -PLUNGE * size

    cdef int descends(self, const double* direction, double share, bint roughly) except -1 nogil:
        """Kd stays in the domain of f, and far along d the objective still falls."""
        cdef Py_ssize_t n = self.size, m = self.rows, c
        cdef double* d = self.ray
        cdef double* image = self.product
        self.purify(0, n, direction, share, d)
        if self.residuals.exact and self.residuals.g.quadratic:  # a table can only add to the rate
            self.add_linear_rates()
            c = self.steepest(0, n, d)
        else:
            blas.fill(self.scaling.count, -1, self.rates)
            c = self.steepest(0, n, d)
            self.rates[c] = 0
            self.add_linear_rates()
        if c < 0 or not self.falls(c):
            return False
        if roughly:
            blas.multiply(m, self.scaling.scales + n, image, self.terms)
            if blas.largest(m, self.terms) > ROUGH:
                return False
        else:
            self.residuals.K.magnitudes(False, d, self.terms)
            self.residuals.pool(self.terms, self.scaling.scales + n)
            if not self.vanishes(m, image):
                return False
        if not self.residuals.g.quadratic:
            return True
        self.residuals.g.hessian.apply(d, self.product)
        if roughly:
            blas.multiply(n, self.scaling.scales, self.product, self.terms)
            return blas.largest(n, self.terms) <= ROUGH
        self.residuals.g.hessian.magnitudes(False, d, self.terms)
        return self.vanishes(n, self.product)

    cdef bint vanishes(self, Py_ssize_t count, const double* residual) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(count):
            if not fabs(residual[k]) <= ACCURACY * self.terms[k]:
                return False
        return True

    def certificate(self, bint infeasible):
        """Return v or d, with largest entry 1."""
        found = (
            to_array(self.separator, self.rows) if infeasible else to_array(self.ray, self.size)
        )
        return found / abs(found).max()
