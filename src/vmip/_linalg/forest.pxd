cdef inline int find_root(int* parents, int j) noexcept nogil:
    """The find of union-find: climb to the node that is its own parent, and halve the path."""
    while parents[j] != j:
        parents[j] = parents[parents[j]]
        j = parents[j]
    return j
