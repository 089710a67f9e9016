"""The shape and the cost of a sparse LDLᵀ, in time and memory near those of the matrix itself.

Row i of L is a subtree of the elimination tree: the paths from the matrix's entries in row i up
to i. Everything here follows from that, and never lists the entries of L.
"""

cimport cython

from vmip._linalg cimport costs
from vmip._linalg.forest cimport find_root
from vmip._linalg.ordering cimport Graph
from vmip._linalg.workspace cimport Workspace

from vmip._linalg.dissection import dissect
from vmip._linalg.ordering import minimum_degree

cdef double PADDING = 1.25  # a panel's entries for each nonzero: BLAS 3 repays so many zeros
# For each end of an edge, the cost of a factorization of which twenty would repay a dissection.
cdef double DISSECTION_COST = 200
cdef double FIRST_SEPARATOR = 0.2  # a dissection that spends this share of the work there will lose

cdef enum:
    NONE = -1


def best_analysis(matrix):
    """For repeated factorizations: order by minimum degree, or by dissection if that pays."""
    cdef Analysis plain = Analysis(matrix), dissected
    if plain.factor_cost < DISSECTION_COST * plain.graph.starts[plain.size]:
        return plain
    stages = dissect(Graph(matrix), FIRST_SEPARATOR * plain.work)
    dissected = plain if stages is None else Analysis(matrix, stages)
    return dissected if dissected.factor_cost < plain.factor_cost else plain


@cython.final
cdef class Analysis(Workspace):
    """An ordering, and what factoring in it takes, for any symmetric matrix of one pattern."""

    def __init__(self, matrix, stages=None):
        """Only the upper triangle is read."""
        self.graph = Graph(matrix)
        self.size = self.graph.size
        self.order = self.hold_indices(minimum_degree(self.graph, stages))
        self.position = self.integers(0)
        _invert(self.size, self.order, self.position)
        self.find_tree()
        self.postorder()
        self.graph.renumber(self.order, self.position)
        self.split_neighbours()
        self.count_columns()
        self.find_panels()
        self.add_up()

    cdef int* integers(self, int value) except NULL:
        """Return a buffer with a value for each column, and for the parent of the roots."""
        cdef int* buffer = <int*>self.allocate(self.size + 1, sizeof(int))
        cdef Py_ssize_t j
        for j in range(self.size + 1):
            buffer[j] = value
        return buffer

    cdef int find_tree(self) except -1:
        """Each row adopts the roots of the trees that its entries lie in (Liu)."""
        cdef int* above = self.integers(NONE)
        cdef Py_ssize_t k
        cdef int root, i, j
        self.parent = self.integers(self.size)
        with nogil:
            for i in range(self.size):
                above[i] = i
                for k in range(
                    self.graph.starts[self.order[i]], self.graph.starts[self.order[i] + 1]
                ):
                    j = self.position[self.graph.neighbours[k]]
                    root = find_root(above, j) if j < i else i
                    if root != i:
                        self.parent[root] = above[root] = i
        return self.release(above)

    cdef int postorder(self) except -1:
        """Make each subtree a run of columns. That keeps the fill, and lines up the supernodes."""
        cdef int* sizes = self.integers(1)  # of the subtrees
        cdef int* place = self.integers(self.size)
        cdef int* unfilled = self.integers(self.size)  # where the room for more children ends
        cdef int* parent = self.parent
        cdef Py_ssize_t j
        self.parent, self.first = self.integers(self.size), self.integers(0)
        for j in range(self.size):
            sizes[parent[j]] += sizes[j]
        for j in range(self.size - 1, -1, -1):
            place[j] = unfilled[j] = unfilled[parent[j]] - 1
            unfilled[parent[j]] -= sizes[j]
            self.parent[place[j]], self.first[place[j]] = place[parent[j]], place[j] + 1 - sizes[j]
            self.position[self.order[j]] = place[j]
        _invert(self.size, self.position, self.order)
        self.release(sizes)
        self.release(place)
        self.release(unfilled)
        return self.release(parent)

    cdef int split_neighbours(self) except -1:
        cdef Py_ssize_t j, k
        self.splits = <Py_ssize_t*>self.allocate(self.size, sizeof(Py_ssize_t))
        for j in range(self.size):
            k = self.graph.starts[j]
            while k < self.graph.starts[j + 1] and self.graph.neighbours[k] < j:
                k += 1
            self.splits[j] = k
        return 0

    cdef int count_columns(self) except -1:
        """Count the rows' subtrees that hold each column (Gilbert, Ng and Peyton).

        A row's subtree puts 1 on each of its leaves, and −1 where the paths from two successive
        leaves meet and above its root. The sum at and below a column is then 1 if it is inside.
        """
        cdef int* latest = self.integers(NONE)  # each row's last entry so far
        cdef int* above = self.integers(NONE)
        cdef int* counts = self.integers(0)
        cdef Py_ssize_t k
        cdef int i, j
        with nogil:
            for j in range(self.size):
                above[j] = j
            for j in range(self.size):
                counts[j] += self.first[j] == j  # the subtree of row j is only j
                for k in range(self.splits[j], self.graph.starts[j + 1]):
                    i = self.graph.neighbours[k]
                    if latest[i] < self.first[j]:  # j is a leaf of row i
                        counts[j] += 1
                        if latest[i] != NONE:
                            counts[find_root(above, latest[i])] -= 1
                    latest[i] = j
                counts[self.parent[j]] += counts[j] - 1
                above[j] = self.parent[j]
        self.counts = counts
        self.release(latest)
        return self.release(above)

    cdef int find_panels(self) except -1:
        """A column joins the one before if it has all of its rows, and pads it with few zeros."""
        cdef int* latest = self.integers(NONE)  # each row's last entry so far
        cdef Py_ssize_t width = 0, nonzeros = 0, below, j, k
        self.bounds = self.integers(self.size)
        for j in range(self.size):
            below = self.counts[j] - 1
            if not (
                0 < width < WIDEST
                and (width + 1) * (below + width / 2.0) <= PADDING * (nonzeros + below)
                and self.has_rows_of_previous(j, latest)
            ):
                self.bounds[self.panels] = j
                self.panels, width, nonzeros = self.panels + 1, 0, 0
            width, nonzeros = width + 1, nonzeros + below
            for k in range(self.splits[j], self.graph.starts[j + 1]):
                latest[self.graph.neighbours[k]] = j
        return self.release(latest)

    cdef bint has_rows_of_previous(self, int j, const int* latest) noexcept nogil:
        """A parent has its child's rows. Any other j is a leaf, with only the matrix's entries."""
        cdef Py_ssize_t shared = 0, k
        if self.parent[j - 1] == j:
            return True
        for k in range(self.splits[j], self.graph.starts[j + 1]):
            shared += latest[self.graph.neighbours[k]] >= self.first[j - 1]
        return shared == self.counts[j - 1] - 1

    cdef void add_up(self) noexcept nogil:
        cdef double width, height
        cdef Py_ssize_t j
        for j in range(self.size):
            self.nonzeros += self.counts[j]
            self.work += 0.5 * self.counts[j] * (self.counts[j] - 1)
        for j in range(self.panels):
            width = self.bounds[j + 1] - self.bounds[j]
            height = width - 1 + self.counts[self.bounds[j + 1] - 1]
            self.factor_cost += costs.panel(height, width)
            self.solve_cost += costs.substitution(width, height * width) + costs.sparse(height)


cdef void _invert(Py_ssize_t size, const int* permutation, int* inverse) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        inverse[permutation[i]] = i
