"""George's nested dissection: a small separator is eliminated after the two parts that it leaves.

Separators are found on several levels, after Karypis and Kumar: the graph is coarsened by matching
along heavy edges, split, and the split is refined on the way back. The result is only a stage for
each vertex. Minimum degree orders the vertices within each stage, as Liu proposed.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from vmip._base cimport signals
from vmip._linalg.ordering cimport DENSE_ROW, Graph
from vmip._linalg.workspace cimport Workspace

import numpy as np

cdef double LEAST_SHRINKAGE = 0.9  # a matching that leaves more of the vertices ends the coarsening
cdef double LARGEST_SIDE = 0.65  # of the weight
cdef enum:
    NONE = -1
    SEPARATOR = 2  # the sides are 0 and 1
    COARSEST = 60  # vertices
    SEEDS = 4  # splits of the coarsest graph, of which the best is kept
    MOST_PASSES = 12
    CLIMB = 3  # times the separator's vertices: moves without a gain, before a pass gives up
    LONGEST_CLIMB = 300
    LEAF = 200  # minimum degree does as well on a part of this size
    DEPTH = 7  # deeper separators hold little of the work


def dissect(Graph graph not None, double work):
    """Return each vertex's stage; or None if the first separator alone takes this much work."""
    stages = np.zeros(graph.size, np.intc)
    cdef int[::1] stage = stages
    cdef Part part = Part.of(graph)
    cdef Py_ssize_t v
    waiting = [(part, DEPTH)]
    while waiting:
        part, depth = waiting.pop()
        part.split()
        if depth == DEPTH and (<double>part.loads[SEPARATOR]) ** 3 / 6 > work:
            return None
        for v in range(part.size):
            if part.sides[v] == SEPARATOR:
                stage[part.names[v]] = depth
        for side in (0, 1):
            if depth > 1 and part.loads[side] > LEAF:
                waiting.append((part.extract(side), depth - 1))
    return stages


@cython.final
cdef class Part(Workspace):
    """A graph with weights on its vertices and edges, and a split of it."""

    cdef Py_ssize_t size
    cdef Py_ssize_t* starts
    cdef int* neighbours
    cdef int* strengths  # of the edges
    cdef int* weights
    cdef int* names  # in the whole graph
    cdef int* parents  # in the coarser graph
    cdef char* sides
    cdef Py_ssize_t[3] loads  # the weight on each side, and in the separator
    cdef int* gains  # by how much a separator vertex's move would lighten the separator
    cdef int* moved
    cdef int* queued  # the vertices, in the order in which they entered the heap
    cdef long long* heap  # a gain in the high half, and a place in `queued` in the low one
    cdef Py_ssize_t heaped, entries

    def __init__(self, Py_ssize_t size, Py_ssize_t ends):
        self.size = size
        self.starts = <Py_ssize_t*>self.allocate(size + 1, sizeof(Py_ssize_t))
        self.neighbours, self.strengths = self.integers(ends), self.integers(ends)
        self.weights, self.names = self.integers(size), self.integers(size)
        self.parents, self.sides = self.integers(size), <char*>self.allocate(size, 1)

    cdef int* integers(self, Py_ssize_t count) except NULL:
        return <int*>self.allocate(count, sizeof(int))

    @staticmethod
    cdef Part of(Graph graph):
        """Leave out the dense rows, which minimum degree puts last."""
        cdef Part whole = Part(graph.size, 0)
        cdef Py_ssize_t v
        whole.starts, whole.neighbours = graph.starts, graph.neighbours
        for v in range(graph.size):
            whole.names[v] = v
            whole.sides[v] = graph.starts[v + 1] - graph.starts[v] > DENSE_ROW * sqrt(graph.size)
        return whole.extract(0)

    cdef Part extract(self, int side):
        cdef Py_ssize_t size = 0, ends = 0, v, k
        for v in range(self.size):
            self.parents[v] = size if self.sides[v] == side else NONE
            if self.sides[v] == side:
                size, ends = size + 1, ends + self.starts[v + 1] - self.starts[v]
        cdef Part part = Part(size, ends)
        ends = 0
        for v in range(self.size):
            if self.parents[v] == NONE:
                continue
            for k in range(self.starts[v], self.starts[v + 1]):
                if self.parents[self.neighbours[k]] != NONE:
                    part.neighbours[ends] = self.parents[self.neighbours[k]]
                    part.strengths[ends], ends = 1, ends + 1
            part.names[self.parents[v]], part.weights[self.parents[v]] = self.names[v], 1
            part.starts[self.parents[v] + 1] = ends
        return part

    cdef int split(self) except -1:
        cdef Py_ssize_t v
        cdef Part coarse = self.coarsen() if self.size > COARSEST else None
        if coarse is not None:
            coarse.split()
            for v in range(self.size):
                self.sides[v] = coarse.sides[self.parents[v]]
        self.gains, self.moved = self.integers(self.size), self.integers(2 * self.size)
        self.queued = self.integers(self.size + self.starts[self.size])
        self.heap = <long long*>self.allocate(self.size + self.starts[self.size], sizeof(long long))
        cdef char* best = <char*>self.allocate(self.size, 1)
        with nogil:
            signals.handle()
            if coarse is None:
                self.try_seeds(best)
            self.refine()
        return 0

    cdef Part coarsen(self):
        """Return the graph of a matching's pairs, or None if that is hardly smaller."""
        cdef int* mates = self.integers(self.size)
        cdef Py_ssize_t pairs
        with nogil:
            pairs = self.match(mates)
        if pairs > LEAST_SHRINKAGE * self.size:
            return None
        cdef Part coarse = Part(pairs, self.starts[self.size])
        cdef Py_ssize_t* places = <Py_ssize_t*>coarse.allocate(pairs, sizeof(Py_ssize_t))
        cdef Py_ssize_t v
        with nogil:
            for v in range(self.size):
                if v <= mates[v]:
                    coarse.starts[self.parents[v] + 1] = coarse.starts[self.parents[v]]
                    self.merge(v, coarse, places)
                if v < mates[v]:
                    self.merge(mates[v], coarse, places)
        return coarse

    cdef Py_ssize_t match(self, int* mates) noexcept nogil:
        """Pair each vertex with the free neighbour with the strongest edge for its weight."""
        cdef Py_ssize_t pairs = 0, total = 0, v, k
        cdef int mate, other
        cdef double best
        for v in range(self.size):
            self.parents[v], total = NONE, total + self.weights[v]
        for v in range(self.size):
            if self.parents[v] != NONE:
                continue
            mate, best = v, 0
            for k in range(self.starts[v], self.starts[v + 1]):
                other = self.neighbours[k]
                if (
                    self.parents[other] == NONE
                    and self.strengths[k] > best * self.weights[other]
                    and (self.weights[v] + self.weights[other]) * <double>COARSEST <= 2 * total
                ):
                    mate, best = other, <double>self.strengths[k] / self.weights[other]
            mates[v], mates[mate] = mate, v
            self.parents[v] = self.parents[mate] = pairs
            pairs += 1
        return pairs

    cdef inline void merge(self, int v, Part coarse, Py_ssize_t* places) noexcept nogil:
        """Add v to its parent, the last coarse vertex. `places` has each edge's place, plus 1."""
        cdef int parent = self.parents[v], other
        cdef Py_ssize_t start = coarse.starts[parent], end = coarse.starts[parent + 1], k
        coarse.weights[parent] += self.weights[v]
        for k in range(self.starts[v], self.starts[v + 1]):
            other = self.parents[self.neighbours[k]]
            if other == parent:
                continue
            if places[other] <= start:
                coarse.neighbours[end], places[other], end = other, end + 1, end + 1
            coarse.strengths[places[other] - 1] += self.strengths[k]
        coarse.starts[parent + 1] = end

    cdef void try_seeds(self, char* best) noexcept nogil:
        cdef double least = INFINITY
        cdef int seed
        for seed in range(SEEDS if self.size else 0):
            self.grow(seed * (self.size - 1) // (SEEDS - 1))
            self.refine()
            if self.badness() < least:
                least = self.badness()
                memcpy(best, self.sides, self.size)
        memcpy(self.sides, best, self.size)

    cdef void grow(self, int seed) noexcept nogil:
        """Search breadth first until side 0 has half of the weight. The frontier separates."""
        cdef Py_ssize_t first = 0, last = 0, balance = 0, v, k
        for v in range(self.size):
            self.sides[v], balance = 1, balance + self.weights[v]
        while balance > 0:  # the weight on side 1 less that on side 0
            if first == last:  # the search starts, or has exhausted a component
                while self.sides[seed] != 1:
                    seed = (seed + 1) % self.size
                self.moved[last], last, balance = seed, last + 1, balance - self.weights[seed]
            v, first = self.moved[first], first + 1
            self.sides[v], balance = 0, balance - self.weights[v]
            for k in range(self.starts[v], self.starts[v + 1]):
                if self.sides[self.neighbours[k]] == 1:
                    self.moved[last], last = self.neighbours[k], last + 1
                    self.sides[self.neighbours[k]] = SEPARATOR
                    balance -= self.weights[self.neighbours[k]]

    cdef inline double badness(self) noexcept nogil:
        """The separator's weight over the product of the sides' weights, which favours balance."""
        return (self.loads[SEPARATOR] + 1.0) / ((self.loads[0] + 1.0) * (self.loads[1] + 1.0))

    cdef void refine(self) noexcept nogil:
        """Push the separator each way in turn, until neither helps."""
        cdef Py_ssize_t v
        cdef int idle = 0, side, _
        self.loads[0] = self.loads[1] = self.loads[SEPARATOR] = 0
        for v in range(self.size):
            self.loads[<int>self.sides[v]] += self.weights[v]
        side = self.loads[1] < self.loads[0]
        for _ in range(MOST_PASSES):
            idle, side = 0 if self.push(side) else idle + 1, 1 - side
            if idle == 2:
                break

    cdef bint push(self, int side) noexcept nogil:
        """A pass of Fiduccia and Mattheyses, in one direction. Tell whether the split has improved.

        A vertex leaves the separator for `side`, and its neighbours on the other side enter. The
        best moves are made even at a loss, and those after the best split are taken back.
        """
        cdef double most = LARGEST_SIDE * (self.loads[0] + self.loads[1] + self.loads[SEPARATOR])
        cdef double least = self.badness()
        cdef Py_ssize_t moves = 0, kept = 0, idle = 0, v, k
        self.heaped = self.entries = 0
        for v in range(self.size):
            if self.sides[v] == SEPARATOR:
                self.enter(v, 1 - side, False)
        cdef Py_ssize_t patience = min(CLIMB * self.heaped, LONGEST_CLIMB)
        while self.heaped and idle < patience:
            v = self.pop()
            if self.sides[v] != SEPARATOR:  # it was in the heap with a lower gain too
                continue
            if self.loads[side] + self.weights[v] > most:
                break
            self.put(v, side)
            self.moved[moves], moves, idle = v, moves + 1, idle + 1
            for k in range(self.starts[v], self.starts[v + 1]):
                if self.sides[self.neighbours[k]] == 1 - side:
                    self.put(self.neighbours[k], SEPARATOR)
                    self.enter(self.neighbours[k], 1 - side, True)
                    self.moved[moves], moves = self.neighbours[k], moves + 1
            if self.badness() < least:
                least, kept, idle = self.badness(), moves, 0
        for k in range(moves - 1, kept - 1, -1):
            v = self.moved[k]
            self.put(v, SEPARATOR if self.sides[v] == side else 1 - side)
        return kept > 0

    cdef inline void put(self, int v, int side) noexcept nogil:
        self.loads[<int>self.sides[v]] -= self.weights[v]
        self.loads[side] += self.weights[v]
        self.sides[v] = side

    cdef inline void enter(self, int v, int far, bint is_new) noexcept nogil:
        """Find a separator vertex's gain. A new one raises those of its neighbours there."""
        cdef Py_ssize_t k
        cdef int gain = self.weights[v], other
        for k in range(self.starts[v], self.starts[v + 1]):
            other = self.neighbours[k]
            if self.sides[other] == far:
                gain -= self.weights[other]
            elif is_new and self.sides[other] == SEPARATOR:
                self.offer(other, self.gains[other] + self.weights[v])
        self.offer(v, gain)

    cdef inline void offer(self, int v, int gain) noexcept nogil:
        """Of equal gains the latest comes first, so that a climb stays in one place."""
        cdef long long key = gain * 4294967296LL + self.entries
        cdef Py_ssize_t k = self.heaped
        self.gains[v], self.queued[self.entries] = gain, v
        self.entries, self.heaped = self.entries + 1, self.heaped + 1
        while k and self.heap[(k - 1) // 2] < key:
            self.heap[k] = self.heap[(k - 1) // 2]
            k = (k - 1) // 2
        self.heap[k] = key

    cdef inline int pop(self) noexcept nogil:
        cdef long long top = self.heap[0], key = self.heap[self.heaped - 1]
        cdef Py_ssize_t k = 0, child = 1
        self.heaped -= 1
        while child < self.heaped:
            child += child + 1 < self.heaped and self.heap[child + 1] > self.heap[child]
            if self.heap[child] < key:
                break
            self.heap[k] = self.heap[child]
            k, child = child, 2 * child + 1
        self.heap[k] = key
        return self.queued[<unsigned int>top]
