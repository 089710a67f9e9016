"""A working set of features, and the quadratic model of the loss on it.

The model is known by w, by the correlation Xᵀr = −gradient at w, and by its Hessian H = XᵀCX, for
the working columns centred under the curvature C. As an operator, a working set is H: it uses the
Gram matrix once that is formed, and the data until then.

The Gram matrix may be rough, that is in single precision. The correlation is always that of the
data, so the next step corrects the error, as in iterative refinement.
"""

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load, to_array, view
from vmip._operators.design.base cimport GramTask
from vmip._regression.penalty cimport GapTerms

import numpy as np

from vmip._base.memory import require_memory

cdef double DAMPING = 1e-6  # share of the diagonal, which keeps a rough Gram matrix definite
cdef double MISLEADING = 0.02  # share of a step's curvature that may be due to that damping


cdef class WorkingSet(Operator):
    def __init__(self, Design design, Family loss, Penalty whole, members, bint may_be_rough):
        """`members` gives the feature at each of the penalty's positions, or is None."""
        self.design, self.loss, self.whole, self.penalty = design, loss, whole, whole.emptied()
        self.tasks, self.recentred = whole.tasks, design.centred and not loss.quadratic
        self.curvature = self.majorant = loss.curvature
        self.may_be_rough = may_be_rough
        self.included = <char*>self.allocate(whole.groups, sizeof(char))
        self.image = self.zeros(design.samples)
        if members is not None:
            self.members = self.hold_indices(members)

    cdef int reserve(self, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t capacity = min(max(2 * count, 256), self.whole.count)
        cdef Py_ssize_t kept = self.count * sizeof(int), size = capacity * sizeof(int)
        if count <= self.capacity:
            return 0
        with gil:
            self.penalty.reserve(capacity)
            self.groups = <int*>self.grown(self.groups, kept, size)
            self.positions = <int*>self.grown(self.positions, kept, size)
            self.features = <int*>self.grown(self.features, kept, size)
            self.moved = <int*>self.grown(self.moved, 0, size)
            size = capacity * sizeof(double)
            self.shift = <double*>self.grown(self.shift, 0, size)
            self.w = <double*>self.grown(self.w, 0, self.tasks * size)
            self.correlation = <double*>self.grown(self.correlation, 0, self.tasks * size)
        self.capacity = capacity
        return 0

    cdef int add(self, Py_ssize_t group) except -1 nogil:
        """Append one of the whole penalty's groups. The caller then gathers w and the rest."""
        cdef Py_ssize_t first = self.whole.starts[group], stop = self.whole.starts[group + 1], j
        self.reserve(self.count + stop - first)
        self.groups[self.penalty.groups], self.included[group] = group, True
        self.penalty.append(self.whole, group)
        for j in range(first, stop):
            self.positions[self.count] = j
            self.features[self.count] = self.members[j] if self.members else j
            self.count += 1
        self.rows = self.columns = self.count * self.tasks
        return 0

    cdef void keep(self, const char* wanted) noexcept nogil:
        """Drop the subset's groups that are not wanted, and close up the Gram matrix."""
        cdef Py_ssize_t groups = self.penalty.groups, formed = self.formed, slot = 0, i, j
        cdef int group
        self.penalty.clear()
        self.count = self.formed = 0
        for i in range(groups):
            group = self.groups[i]
            self.included[group] = False
            for j in range(self.whole.starts[group + 1] - self.whole.starts[group]):
                self.moved[slot] = self.count + j if wanted[i] else -1
                self.formed += wanted[i] != 0 and slot < formed
                slot += 1
            if wanted[i]:
                self.add(group)
        for j in range(formed):
            for i in range(formed if self.moved[j] >= 0 else 0):
                if self.moved[i] >= 0:
                    self.gram[self.moved[i] + self.moved[j] * self.lead] = (
                        self.gram[i + j * self.lead]
                    )

    cdef void gather(self, const double* whole, double* out) noexcept nogil:
        cdef Py_ssize_t task, slot
        for task in range(self.tasks):
            for slot in range(self.count):
                out[task * self.count + slot] = (
                    whole[task * self.whole.count + self.positions[slot]]
                )

    cdef void scatter(self, const double* own, double* whole) noexcept nogil:
        cdef Py_ssize_t task, slot
        for task in range(self.tasks):
            for slot in range(self.count):
                whole[task * self.whole.count + self.positions[slot]] = (
                    own[task * self.count + slot]
                )

    cdef int prepare(self, bint changed, double objective) except -1 nogil:
        """Get ready for products, after the features or the loss's curvature have changed."""
        self.objective = objective
        if changed or self.version == 0:
            self.loss.find_curvature()
            self.formed, self.rough, self.version = 0, False, self.version + 1
            self.total_curvature = blas.total(self.design.samples, self.loss.curvature)
        if self.recentred:
            self.design.correlate_some(self.count, self.features, self.curvature, self.shift)
            blas.scale(self.count, 1 / self.total_curvature, self.shift)
        return 0

    cdef int form(self) except -1 nogil:
        """Extend the Gram matrix to all slots."""
        cdef Py_ssize_t old = self.formed, lead, j
        cdef double* gram
        if old == self.count:
            return 0
        if self.count + self.border > self.lead:
            # A multiple of 8 aligns the columns; an odd one keeps them in different cache sets.
            lead = (min(self.count * 4 // 3, self.whole.count) + self.border + 7) // 8 * 8 | 8
            with gil:
                require_memory(2.0 * lead * lead, "the working set", "pass X as a LinearOperator")
                gram = self.zeros(lead * lead)
                for j in range(old):
                    blas.copy(old, self.gram + j * self.lead, gram + j * lead)
                self.release(self.gram)
            self.gram, self.lead = gram, lead
        if self.extend_gram():
            self.rough = True
            for j in range(old, self.count):
                self.gram[j * (self.lead + 1)] *= 1 + DAMPING
        self.formed = self.count
        return 0

    cdef int extend_gram(self) except -1 nogil:
        """Return whether the new entries are rough."""
        cdef Py_ssize_t old = self.formed, first, j
        cdef bint rough = self.design.gram(GramTask(
            old, self.count, self.features, self.curvature, self.gram, self.lead,
            self.may_be_rough and 2 * self.count < self.design.samples, NULL, 1,
        ))
        for j in range(self.count if self.recentred else 0):
            first = old if j < old else 0
            blas.axpy(
                self.count - first, -self.total_curvature * self.shift[j], self.shift + first,
                self.gram + first + j * self.lead,
            )
        return rough

    cdef int misleads(self, const double* step, double* scratch) except -1 nogil:
        """Tell whether a rough Gram matrix is too close to singular along a step."""
        cdef double damping = 0
        cdef Py_ssize_t slot, k
        self.apply(step, scratch)
        for k in range(self.rows):
            slot = k % self.count
            damping += DAMPING * self.gram[slot * (self.lead + 1)] * step[k] * step[k]
            scratch[k] += self.penalty.alpha * self.penalty.ridge[slot] * step[k]
        return not damping <= MISLEADING * blas.dot(self.rows, step, scratch)

    cdef void sharpen(self) noexcept nogil:
        """Give up single precision for good."""
        if self.rough:
            self.formed, self.version = 0, self.version + 1
        self.may_be_rough = self.rough = False

    cdef int pack(self, Compressed* out, double* means) except -1 nogil:
        """For a sparse X, give the columns A and their means m, with H = (A − 1mᵀ)ᵀC(A − 1mᵀ)."""
        cdef Py_ssize_t slot
        for slot in range(self.count):
            means[slot] = self.design.means[self.features[slot]] + self.shift[slot]
        return self.design.pack(self.count, self.features, out)

    cdef int apply(self, const double* v, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.count, j
        if not has_gram(self):
            return self.multiply(v, out)
        blas.fill(self.rows, 0, out)
        for j in range(self.rows):
            if v[j] != 0:
                blas.axpy(n, v[j], self.gram + j % n * self.lead, out + j // n * n)
        return 0

    cdef int multiply(self, const double* v, double* out) except -1 nogil:
        """out = Hv, from the data."""
        cdef Py_ssize_t n = self.count, _, i
        cdef double mean
        for _ in range(self.tasks):
            self.design.combine(n, self.features, v, self.image)
            mean = blas.dot(n, self.shift, v)
            for i in range(self.design.samples):
                self.image[i] = self.curvature[i] * (self.image[i] - mean)
            self.design.correlate_some(n, self.features, self.image, out)
            v, out = v + n, out + n
        return 0

    cdef double gap_at(self, const double* w, const double* correlation) noexcept nogil:
        """Return the model's duality gap, with the objective as a bound on the loss."""
        cdef GapTerms terms = self.penalty.gap_terms(w, correlation)
        cdef double lost = 1 - 1 / terms.dual_scale
        return self.penalty.gap(terms, lost * lost * self.objective)

    cdef Py_ssize_t support(self) noexcept nogil:
        cdef Py_ssize_t count = 0, slot
        for slot in range(self.count):
            count += self.w[slot] != 0
        return count

    @property
    def is_whole_problem(self):
        return self.loss.quadratic and self.count == self.whole.count

    @property
    def explicit(self):
        return has_gram(self) and self.tasks == 1

    def matrix(self):
        if not self.explicit:
            return Operator.matrix(self)
        padded = view(self.gram, self.count * self.lead).reshape(self.count, self.lead)
        return padded[:, :self.count].copy()

    @property
    def has_root(self):
        return self.tasks == 1

    def root(self):
        """Return the dense R with H = RᵀR."""
        cdef Py_ssize_t samples = self.design.samples, slot
        cdef double one = 1
        root = np.empty((samples, self.count), order="F")
        cdef double* column = address(root, root.size)
        for slot in range(self.count):
            self.design.combine(1, self.features + slot, &one, column + slot * samples)
        root -= to_array(self.shift, self.count)
        root *= np.sqrt(to_array(self.curvature, samples))[:, None]
        return root

    def diagonal(self):
        if has_gram(self):
            entries = [self.gram[slot * (self.lead + 1)] for slot in range(self.count)]
        else:
            entries = self.total_curvature * to_array(self.penalty.norms, self.count) ** 2
        return np.tile(entries, self.tasks)

    def group_starts(self):
        return np.array([self.penalty.starts[group] for group in range(self.penalty.groups + 1)])

    def point(self):
        """Return copies of w and the correlation."""
        return to_array(self.w, self.rows), to_array(self.correlation, self.rows)

    def move_to(self, w, correlation):
        load(w, self.rows, self.w)
        load(correlation, self.rows, self.correlation)
