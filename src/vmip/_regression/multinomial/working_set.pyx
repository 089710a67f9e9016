"""A working set under the multinomial loss, whose Hessian couples the classes.

Let A hold the working columns in their classes' rows, and Z hold them times their classes'
probabilities p. With row weights u, the Hessian is

    H = Aᵀ diag(up) A − Zᵀ diag(u) Z − SᵀS,

where S is the coupling with the intercepts, over the Cholesky factor of their own Hessian. For a
sparse X, the three are stacked into one matrix whose rows have signed curvatures, and coordinate
descent sweeps over that as over any other.
"""

cimport cython

from vmip._linalg cimport blas, cholesky
from vmip._operators.design.base cimport GramTask
from vmip._operators.design.compressed cimport Compressed, SparseGram, count_entries, entry, factor
from vmip._regression.families cimport LEAST_CURVATURE
from vmip._regression.multinomial.design cimport ClassDesign
from vmip._regression.multinomial.family cimport Multinomial
from vmip._regression.working_set cimport WorkingSet, has_gram


@cython.final
cdef class ClassWorkingSet(WorkingSet):
    cdef ClassDesign blocks
    cdef Multinomial family
    cdef Py_ssize_t n, classes, room, stack_room, block_room
    cdef int* plain  # the slots' columns of X, and then the intercepts'
    cdef int* owners  # their classes
    cdef double* block  # one class's own Gram matrix
    cdef double* weights  # for dense X, up²; for sparse X, the curvature of the stacked rows
    cdef double* bounds
    cdef double* by_rows  # the probabilities, row after row
    cdef Compressed stack
    cdef bint stacked
    cdef SparseGram gram_former

    def __init__(self, ClassDesign design, Multinomial loss, whole, members, may_be_rough):
        super().__init__(design, loss, whole, members, may_be_rough)
        self.blocks, self.family, self.n, self.classes = design, loss, loss.rows, loss.classes
        self.recentred, self.border = False, loss.classes if loss.has_intercept else 0
        self.stack.height = loss.samples + loss.rows + self.border
        self.weights = self.zeros(self.stack.height)
        if design.sparse:
            self.bounds, self.by_rows = self.zeros(self.stack.height), self.zeros(loss.samples)
            self.curvature, self.majorant = self.weights, self.bounds
            self.gram_former = SparseGram(self.stack.height)

    @property
    def has_root(self):
        return False

    cdef int prepare(self, bint changed, double objective) except -1 nogil:
        """The Gram matrix is never extended, so a new one may as well be up to date."""
        cdef Py_ssize_t size = self.count + self.border, p = self.blocks.X.features, k
        WorkingSet.prepare(self, changed or not has_gram(self), objective)
        self.total_curvature = blas.total(self.design.samples, self.loss.curvature) / self.classes
        if size > self.room:
            with gil:
                self.plain = <int*>self.grown(self.plain, 0, 4 * size * sizeof(int))
                self.stack.starts = <Py_ssize_t*>self.grown(
                    self.stack.starts, 0, (2 * size + 1) * sizeof(Py_ssize_t)
                )
            self.room, self.owners = 2 * size, self.plain + 2 * size
        for k in range(self.count):
            self.owners[k], self.plain[k] = self.features[k] // p, self.features[k] % p
        for k in range(self.border):
            self.owners[self.count + k], self.plain[self.count + k] = k, -1
        self.stacked = False
        return 0

    cdef int multiply(self, const double* v, double* out) except -1 nogil:
        self.design.combine(self.count, self.features, v, self.image)
        self.family.weigh(self.image)
        return self.design.correlate_some(self.count, self.features, self.image, out)

    cdef int extend_gram(self) except -1 nogil:
        if not self.design.sparse:
            return self.form_from_panels()
        self.stack_columns()
        self.gram_former.extend(
            &self.stack, 0, self.weights, self.gram, self.lead, self.design.threads
        )
        blas.mirror(0, self.count, self.gram, self.lead, 1)
        return False

    cdef int form_from_panels(self) except -1 nogil:
        """Form the Hessian with the intercepts in its border, and then its Schur complement."""
        cdef Py_ssize_t n = self.n, count = self.count, order = count + self.border, j, k
        cdef double* coupling = self.gram + count
        for k in range(self.classes):
            blas.multiply(n, self.family.weights, self.family.chances + k * n, self.weights + k * n)
        blas.scaled_product(self.design.samples, 1, self.family.chances, self.weights)
        cdef bint rough = self.blocks.X.gram(GramTask(
            0, order, self.plain, self.weights, self.gram, self.lead,
            self.may_be_rough and count < self.design.samples - n, self.owners, self.classes,
        ))
        for j in range(order):
            blas.scale(order, -1, self.gram + j * self.lead)
        self.blocks.split(count, self.features)
        for k in range(self.classes):
            self.form_own_block(k, rough)
        if self.border:
            for j in range(count):
                cholesky.forward(
                    self.border, self.family.factor, self.border, coupling + j * self.lead
                )
            blas.syrk(True, count, self.border, -1, coupling, self.lead, 1, self.gram, self.lead)
            blas.mirror(0, count, self.gram, 1, self.lead)
        return rough

    cdef int form_own_block(self, Py_ssize_t k, bint rough) except -1 nogil:
        """Within a class the weights are up(1 − p), which as a difference would lose digits."""
        cdef Py_ssize_t first = self.blocks.starts[k], count = self.blocks.starts[k + 1] - first
        cdef Py_ssize_t order = count + (self.border > 0), i, j
        if count == 0:
            return 0
        if order > self.block_room:
            with gil:
                self.block = <double*>self.grown(
                    self.block, 0, (order + 1) * order * sizeof(double)
                )
            self.block_room = order
        cdef int* columns = <int*>(self.block + order * order)
        cdef int* slots = columns + order
        for j in range(order):
            slots[j] = self.blocks.slots[first + j] if j < count else self.count + k
            columns[j] = self.plain[slots[j]]
        self.blocks.X.gram(GramTask(
            0, order, columns, self.family.curvature + k * self.n, self.block, order, rough, NULL, 1
        ))
        for j in range(order):
            for i in range(order):
                self.gram[slots[i] + slots[j] * self.lead] = self.block[i + j * order]
        return 0

    cdef int pack(self, Compressed* out, double* means) except -1 nogil:
        """The intercepts absorb the columns' means, so those are not needed."""
        self.stack_columns()
        out[0] = self.stack
        blas.fill(self.count, 0, means)
        return 0

    cdef int stack_columns(self) except -1 nogil:
        cdef Compressed X
        cdef Py_ssize_t entries, slot
        if self.stacked:
            return 0
        self.blocks.X.pack(self.count, self.plain, &X)
        entries = 2 * count_entries(&X, self.count, NULL) + self.border * self.count
        if entries > self.stack_room:
            self.stack_room = entries = entries + entries // 4
            with gil:
                self.stack.rows = <int*>self.grown(self.stack.rows, 0, entries * sizeof(int))
                self.stack.values = self.grown(self.stack.values, 0, entries * sizeof(double))
        self.stack.count, self.stack.stops, self.stacked = self.count, self.stack.starts + 1, True
        self.weigh_rows()
        for slot in range(self.count):
            self.stack_column(&X, slot)
        self.gram_former.forget()
        return 0

    cdef void weigh_rows(self) noexcept nogil:
        """A row's Hessian is a Laplacian, so twice its diagonal bounds it."""
        cdef Py_ssize_t n = self.n, size = self.design.samples, i, k
        cdef const double* u = self.family.weights
        cdef const double* p = self.family.chances
        for k in range(self.classes):
            for i in range(n):
                self.weights[k * n + i] = u[i] * (p[k * n + i] + LEAST_CURVATURE)
                self.by_rows[i * self.classes + k] = p[k * n + i]
        blas.scaled(n, -1, u, self.weights + size)
        blas.fill(self.border, -1, self.weights + size + n)
        blas.scaled(size, 2, self.family.curvature, self.bounds)

    cdef void stack_column(self, const Compressed* X, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t n = self.n, owner = self.owners[slot], border = self.border, i, k, m
        cdef Py_ssize_t length = X.stops[slot] - X.starts[slot], first = self.stack.starts[slot]
        cdef int* rows = self.stack.rows + first
        cdef double* values = <double*>self.stack.values + first
        cdef double* coupling = values + 2 * length
        cdef const double* p
        cdef double weighted, own = 0
        self.stack.stops[slot] = first + 2 * length + border
        for m in range(border):
            rows[2 * length + m], coupling[m] = self.design.samples + n + m, 0
        for k in range(length):
            i = X.rows[X.starts[slot] + k]
            values[k] = factor(X, slot) * entry(X, X.starts[slot] + k)
            p = self.by_rows + i * self.classes
            rows[k], rows[length + k] = owner * n + i, self.design.samples + i
            values[length + k] = values[k] * p[owner]
            weighted = self.family.weights[i] * values[length + k]
            own += self.family.curvature[owner * n + i] * values[k]
            for m in range(border):
                coupling[m] -= weighted * p[m]
        if border:
            coupling[owner] = own
            cholesky.forward(border, self.family.factor, border, coupling)
