"""An order of elimination with little fill: Amestoy, Davis and Duff's approximate minimum degree.

Eliminating a variable makes a clique of its neighbours. The quotient graph keeps that clique as
one node, an element, and so never outgrows the matrix. The newest element's variables are the
front: only their degrees change, and those are bounded from above instead of counted.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove

from vmip._base cimport signals
from vmip._linalg.workspace cimport Workspace

import numpy as np

from vmip._linalg.entries import entries_of

cdef enum:
    # Once no degree is lower, what is left is nearly dense, and is taken in the order of degrees.
    HOPELESS_DEGREE = 4000
    NONE = -1
    VISIT_COST = 50  # multiply-adds that take as long as following one entry of a list


cdef class Graph(Workspace):
    """An edge for each nonzero that a matrix has above its diagonal."""

    def __init__(self, matrix):
        cdef Py_ssize_t i, k
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"expected a square matrix, got the shape {matrix.shape}")
        self.size, part = matrix.shape[0], entries_of(matrix)
        above = (part.row < part.col) & (part.data != 0)
        cdef const int[:] rows = np.asarray(part.row[above], np.intc)
        cdef const int[:] columns = np.asarray(part.col[above], np.intc)
        self.starts = <Py_ssize_t*>self.allocate(self.size + 1, sizeof(Py_ssize_t))
        for k in range(len(rows)):
            self.starts[rows[k]] += 1
            self.starts[columns[k]] += 1
        for i in range(self.size):
            self.starts[i + 1] += self.starts[i]
        self.neighbours = <int*>self.allocate(self.starts[self.size], sizeof(int))
        for k in range(len(rows)):  # lists fill from their ends, so `starts` comes to their starts
            self.starts[rows[k]] -= 1
            self.starts[columns[k]] -= 1
            self.neighbours[self.starts[rows[k]]] = columns[k]
            self.neighbours[self.starts[columns[k]]] = rows[k]
        self.drop_repeats()
        # Sorted lists make the ordering the same for every way to store the matrix.
        cdef int* same = self.hold_indices(np.arange(self.size, dtype=np.intc))
        self.renumber(same, same)
        self.release(same)

    cdef int drop_repeats(self) except -1:
        cdef int* seen = <int*>self.allocate(self.size, sizeof(int))  # by which vertex, plus 1
        cdef Py_ssize_t kept = 0, start, i, k
        cdef int other
        for i in range(self.size):
            start, self.starts[i] = self.starts[i], kept
            for k in range(start, self.starts[i + 1]):
                other = self.neighbours[k]
                if seen[other] != i + 1:
                    seen[other], self.neighbours[kept] = i + 1, other
                    kept += 1
        self.starts[self.size] = kept
        return self.release(seen)

    cdef int renumber(self, const int* order, const int* position) except -1:
        """Call vertex order[i] i, and sort the lists. `position` is the inverse of `order`."""
        cdef Py_ssize_t* starts = <Py_ssize_t*>self.allocate(self.size + 1, sizeof(Py_ssize_t))
        cdef int* neighbours = <int*>self.allocate(self.starts[self.size], sizeof(int))
        cdef Py_ssize_t end = 0, other, i, k
        for i in range(self.size):
            end += self.starts[order[i] + 1] - self.starts[order[i]]
            starts[i] = end
        starts[self.size] = end
        for i in range(self.size - 1, -1, -1):
            for k in range(self.starts[order[i]], self.starts[order[i] + 1]):
                other = position[self.neighbours[k]]
                starts[other] -= 1
                neighbours[starts[other]] = i
        self.release(self.starts)
        self.release(self.neighbours)
        self.starts, self.neighbours = starts, neighbours
        return 0


def minimum_degree(Graph graph not None, stages=None):
    """Return the vertices in the order to eliminate them, stage by stage if `stages` are given."""
    order = np.empty(graph.size, np.intc)
    cdef _QuotientGraph quotient = _QuotientGraph(graph, order, stages)
    with nogil:
        quotient.eliminate_all()
        quotient.append_dense(graph.starts)
    return order


cdef enum State:
    VARIABLE
    FRONT  # a variable of the newest element
    ELEMENT
    DENSE  # a variable that is left out until the end
    GONE  # an element inside a newer one, or a variable that goes with another


cdef struct Node:
    State state
    int stage  # until it comes, a variable is in no list of degrees
    int weight  # the rows that a variable stands for, or that an element's variables do
    int degree  # a bound on the weight of a variable's neighbours
    int outside  # the weight of an element's variables that are not in the front
    int measured  # the pivot for which `outside` holds
    int length, elements  # of the list, and of its first part
    int bucket  # the hash of a front variable's list
    int* list  # a variable's elements and then its variables; an element's variables
    int before, after  # among variables of one degree; in the front, of one bucket
    int follower, last  # the chain of rows that a variable stands for


@cython.final
cdef class _QuotientGraph(Workspace):
    cdef int size
    cdef int remaining  # rows that are neither ordered nor dense
    cdef Node* nodes
    cdef int* order
    cdef int ordered
    cdef int* by_degree  # the first variable of each degree
    cdef int stage, listed
    cdef int least  # no degree is lower
    cdef int* buckets  # the first front variable of each hash
    cdef unsigned int mask  # the number of buckets, less 1
    cdef Py_ssize_t* marks  # a node is marked if it has the current `mark`
    cdef Py_ssize_t mark
    cdef int* pool  # the elements' lists, in the order of their pivots
    cdef Py_ssize_t used, capacity
    cdef Py_ssize_t visits  # entries of lists that were read since the last look for a signal

    def __init__(self, Graph graph, order, const int[::1] stages):
        cdef Py_ssize_t ends = graph.starts[graph.size], i
        self.size, self.order = graph.size, self.hold_indices(order)
        self.nodes = <Node*>self.allocate(self.size, sizeof(Node))
        self.marks = <Py_ssize_t*>self.allocate(self.size, sizeof(Py_ssize_t))
        while self.mask < <unsigned int>self.size // 2:
            self.mask = 2 * self.mask + 1
        self.by_degree = self.empty_lists(self.size)
        self.buckets = self.empty_lists(self.mask + 1)
        # Live elements have at most an entry for each edge, so a compacted pool is half empty.
        self.capacity = ends + 2 * graph.size
        self.pool = <int*>self.allocate(self.capacity, sizeof(int))
        cdef int* lists = <int*>self.allocate(ends, sizeof(int))
        memcpy(lists, graph.neighbours, ends * sizeof(int))
        for i in range(self.size):
            self.add_variable(i, lists + graph.starts[i], graph.starts[i + 1] - graph.starts[i])
            self.nodes[i].stage = 0 if stages is None else stages[i]

    cdef int* empty_lists(self, Py_ssize_t count) except NULL:
        cdef int* heads = <int*>self.allocate(count, sizeof(int))
        cdef Py_ssize_t i
        for i in range(count):
            heads[i] = NONE
        return heads

    cdef void add_variable(self, int i, int* neighbours, int count) noexcept nogil:
        cdef Node* node = self.nodes + i
        node.state = DENSE if count > DENSE_ROW * sqrt(self.size) else VARIABLE
        node.list, node.length, node.weight = neighbours, count, 1
        node.measured, node.follower, node.last = NONE, NONE, i
        self.remaining += node.state == VARIABLE

    cdef int eliminate_all(self) except -1 nogil:
        self.count_degrees()
        cdef int pivot
        while self.remaining:
            while not self.listed:
                self.next_stage()
            pivot = self.take_least()
            if self.least < HOPELESS_DEGREE:
                self.eliminate(pivot)
            else:
                self.append(pivot)
            if self.visits > signals.WORK // VISIT_COST:
                self.visits = 0
                signals.handle()
        return 0

    cdef void count_degrees(self) noexcept nogil:
        cdef Node* node
        cdef int i, k
        for i in range(self.size):
            node = self.nodes + i
            if node.state == VARIABLE:
                for k in range(node.length):
                    node.degree += self.nodes[node.list[k]].state == VARIABLE
                self.enlist(i)

    cdef void next_stage(self) noexcept nogil:
        cdef int i
        self.stage += 1
        for i in range(self.size):
            if self.nodes[i].state == VARIABLE and self.nodes[i].stage == self.stage:
                self.enlist(i)

    cdef void append_dense(self, const Py_ssize_t* starts) noexcept nogil:
        """Order the dense rows by their entries, the fewest first."""
        cdef int i
        for i in range(self.size - 1, -1, -1):
            if self.nodes[i].state == DENSE:
                self.nodes[i].degree = starts[i + 1] - starts[i]
                self.enlist(i)
                self.remaining += 1
        while self.remaining:
            self.append(self.take_least())

    cdef inline void enlist(self, int i) noexcept nogil:
        """Put a variable first among those of its degree."""
        cdef Node* node = self.nodes + i
        if node.stage > self.stage:
            return
        self.listed += 1
        node.before, node.after = NONE, self.by_degree[node.degree]
        if node.after != NONE:
            self.nodes[node.after].before = i
        self.by_degree[node.degree], self.least = i, min(self.least, node.degree)

    cdef inline void delist(self, const Node* node) noexcept nogil:
        if node.stage > self.stage:
            return
        self.listed -= 1
        if node.after != NONE:
            self.nodes[node.after].before = node.before
        if node.before != NONE:
            self.nodes[node.before].after = node.after
        else:
            self.by_degree[node.degree] = node.after

    cdef inline int take_least(self) noexcept nogil:
        while self.by_degree[self.least] == NONE:
            self.least += 1
        cdef int i = self.by_degree[self.least]
        self.delist(self.nodes + i)
        return i

    cdef inline void append(self, int i) noexcept nogil:
        """Give the next places in the order to the rows that a variable stands for."""
        self.remaining -= self.nodes[i].weight
        while i != NONE:
            self.order[self.ordered], i = i, self.nodes[i].follower
            self.ordered += 1

    cdef void eliminate(self, int pivot) noexcept nogil:
        cdef Node* front = self.nodes + pivot
        cdef int k
        if self.used + self.remaining > self.capacity:
            self.compact_pool()
        self.append(pivot)
        self.form_front(front)
        for k in range(front.length):
            self.measure_elements(self.nodes + front.list[k], pivot)
        for k in range(front.length):
            self.update_variable(front.list[k], pivot)
        for k in range(front.length):
            if self.nodes[front.list[k]].state == FRONT:
                self.merge_bucket(self.nodes[front.list[k]].bucket)
        self.close_front(front)

    cdef void compact_pool(self) noexcept nogil:
        cdef Node* node
        cdef int k
        self.used = 0
        for k in range(self.ordered):
            node = self.nodes + self.order[k]
            if node.state == ELEMENT:
                memmove(self.pool + self.used, node.list, node.length * sizeof(int))
                node.list = self.pool + self.used
                self.used += node.length

    cdef inline void form_front(self, Node* front) noexcept nogil:
        """Turn the pivot into the element of all its neighbours, which absorbs its elements."""
        cdef const int* own = front.list
        cdef int length = front.length, k
        cdef Node* element
        front.state, front.list, front.length, front.weight = ELEMENT, self.pool + self.used, 0, 0
        for k in range(front.elements):
            element = self.nodes + own[k]
            if element.state == ELEMENT:
                self.extend_front(front, element.list, element.length)
                element.state = GONE
        self.extend_front(front, own + front.elements, length - front.elements)

    cdef inline void extend_front(self, Node* front, const int* others, int count) noexcept nogil:
        cdef Node* node
        cdef int k
        for k in range(count):
            node = self.nodes + others[k]
            if node.state == VARIABLE:
                self.delist(node)
                node.state, front.list[front.length] = FRONT, others[k]
                front.length += 1
                front.weight += node.weight

    cdef inline void measure_elements(self, const Node* node, int pivot) noexcept nogil:
        """Take a front variable's weight off what each of its elements has outside the front."""
        cdef int weight = node.weight, k
        cdef Node* element
        for k in range(node.elements):
            element = self.nodes + node.list[k]
            if element.measured != pivot:
                element.measured, element.outside = pivot, element.weight
            element.outside -= weight

    cdef inline void update_variable(self, int i, int pivot) noexcept nogil:
        """Bring a front variable's list up to date, and bound its degree outside the front."""
        cdef Node* node = self.nodes + i
        cdef int start = node.elements
        self.visits += node.length
        cdef Py_ssize_t outside = self.prune_elements(node)
        outside += self.prune_variables(node, start)
        if outside == 0:  # mass elimination: it follows the pivot, with no more fill
            node.state = GONE
            self.nodes[pivot].weight -= node.weight
            self.append(i)
            return
        node.degree = min(node.degree, outside)
        self.put_in_bucket(i)
        # There is room, since the list has lost the pivot or an element that the pivot absorbed.
        node.list[node.length] = node.list[node.elements]
        node.list[node.elements] = node.list[0]
        node.list[0] = pivot
        node.length, node.elements = node.length + 1, node.elements + 1

    cdef inline Py_ssize_t prune_elements(self, Node* node) noexcept nogil:
        """Keep the elements that reach outside the front, and return their weight there."""
        cdef Py_ssize_t outside = 0
        cdef int kept = 0, k
        cdef Node* element
        for k in range(node.elements):
            element = self.nodes + node.list[k]
            if element.outside == 0:  # aggressive absorption: the front has all of it
                element.state = GONE
            elif element.state == ELEMENT:
                outside += element.outside
                node.list[kept] = node.list[k]
                kept += 1
        node.elements = kept
        return outside

    cdef inline Py_ssize_t prune_variables(self, Node* node, int start) noexcept nogil:
        """Keep the variables outside the front, next to the elements, and return their weight."""
        cdef Py_ssize_t outside = 0
        cdef int kept = node.elements, k
        cdef const Node* other
        for k in range(start, node.length):
            other = self.nodes + node.list[k]
            if other.state == VARIABLE:
                outside += other.weight
                node.list[kept] = node.list[k]
                kept += 1
        node.length = kept
        return outside

    cdef inline void put_in_bucket(self, int i) noexcept nogil:
        cdef Node* node = self.nodes + i
        cdef unsigned int total = 0
        cdef int k
        for k in range(node.length):
            total += node.list[k]
        node.bucket = total & self.mask
        node.after, self.buckets[node.bucket] = self.buckets[node.bucket], i

    cdef inline void merge_bucket(self, int bucket) noexcept nogil:
        """Empty a bucket, making one supervariable of each set that has the same list."""
        cdef int i = self.buckets[bucket]
        self.buckets[bucket] = NONE
        while i != NONE and self.nodes[i].after != NONE:
            self.merge_twins(self.nodes + i)
            i = self.nodes[i].after

    cdef void merge_twins(self, Node* node) noexcept nogil:
        """Take a variable's twins out of the rest of its bucket, and let it stand for them."""
        cdef int* link = &node.after
        cdef Node* other
        cdef int k
        self.mark += 1
        for k in range(node.length):
            self.marks[node.list[k]] = self.mark
        while link[0] != NONE:
            other = self.nodes + link[0]
            self.visits += 1
            if other.length == node.length and self.is_all_marked(other):
                self.nodes[node.last].follower, node.last = link[0], other.last
                node.weight, node.stage = node.weight + other.weight, min(node.stage, other.stage)
                other.state, link[0] = GONE, other.after
            else:
                link = &other.after

    cdef inline bint is_all_marked(self, const Node* node) noexcept nogil:
        cdef int k
        for k in range(node.length):
            if self.marks[node.list[k]] != self.mark:
                return False
        return True

    cdef inline void close_front(self, Node* front) noexcept nogil:
        """Add the front to its variables' degrees, and keep it as an element like any other."""
        cdef int kept = 0, i, k
        cdef Node* node
        for k in range(front.length):
            i, node = front.list[k], self.nodes + front.list[k]
            if node.state == FRONT:
                node.degree = min(node.degree, self.remaining - front.weight)
                node.degree += front.weight - node.weight
                node.state, front.list[kept] = VARIABLE, i
                self.enlist(i)
                kept += 1
        front.length = kept
        self.used += kept
