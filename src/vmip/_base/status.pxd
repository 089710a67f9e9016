# The codes behind `vmip.Status`, in its order.
cdef enum:
    RUNNING = 0
    SOLVED = 1
    MAX_ITER = 2
    TIME_LIMIT = 3
    STOPPED = 4
    INFEASIBLE = 5
    UNBOUNDED = 6
    NUMERICAL_ERROR = 7
