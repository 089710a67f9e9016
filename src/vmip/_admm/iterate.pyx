"""The point (x, y, λ), with the steps and parameters that move it."""

from vmip._linalg.workspace cimport load, to_array


cdef class Iterate(Workspace):
    def __init__(self, Step x, Step y, b, double beta, double dual_step=1, bint by_rows=False):
        if x.rows != y.rows:
            raise ValueError("the two blocks differ in their number of rows")
        self.x, self.y, self.rows, self.dual_step = x, y, x.rows, dual_step
        self.b, self.multiplier = self.filled(b, self.rows), self.zeros(self.rows)
        if by_rows:
            self.penalties, self.inverses = self.filled(beta, self.rows), self.zeros(self.rows)
            x.follow(self.penalties)
            y.follow(self.penalties)
            self.adopt_penalties(beta)
        else:
            with nogil:
                self.set_penalty(beta)

    cdef int set_penalty(self, double beta) except -1 nogil:
        if beta != self.beta and not self.penalties:
            self.beta = 0  # if a step raises, the next call must not be skipped
            self.x.set_penalty(beta)
            self.y.set_penalty(beta)
            self.beta = beta
        return 0

    cdef int adopt_penalties(self, double beta) except -1 nogil:
        """Tell the steps that `penalties` have changed."""
        cdef Py_ssize_t i
        for i in range(self.rows):
            self.inverses[i] = 1 / self.penalties[i]
        self.beta = beta
        self.x.set_penalty(beta)
        return self.y.set_penalty(beta)

    cdef int start(self) except -1 nogil:
        self.x.start()
        return self.y.start()

    cdef int restart(self, double beta) except -1 nogil:
        """Drop what the steps have learned, so that the next run depends on the point alone."""
        self.x.forget()
        self.y.forget()
        return self.set_penalty(beta)

    def move_to(self, x, y, multiplier, double beta):
        """Start afresh from a point: the next run depends on nothing else."""
        load(x, self.x.size, self.x.point)
        load(y, self.y.size, self.y.point)
        load(multiplier, self.rows, self.multiplier)
        if beta == self.beta:
            self.restart(beta)
        else:
            with nogil:
                self.restart(beta)

    def set_offset(self, b):
        load(b, self.rows, self.b)

    def point(self):
        """Return copies of x, y and λ."""
        return (
            to_array(self.x.point, self.x.size),
            to_array(self.y.point, self.y.size),
            to_array(self.multiplier, self.rows),
        )
