"""Run a function over fixed chunks of work, on several cores.

A caller cuts its work into chunks by size alone, lets each chunk write its own outputs and partial
sums, and adds those in order. Its result then has the same bits at any number of threads.

The calling thread works too, and takes over the chunks that no worker has begun, so it never waits
for a thread to start. A worker that is left idle ends. One caller at a time has the workers, and
any other runs its chunks alone.
"""

import os
from functools import cache

from threadpoolctl import ThreadpoolController


cdef extern from "threads.h" nogil:
    long load "vmip_load"(long* place)
    long exchange "vmip_exchange"(long* place, long value)
    long increment "vmip_increment"(long* place)  # returns the old value
    bint replace "vmip_replace"(long* place, long old, long value)
    void yield_core "vmip_yield"()
    bint start_thread "vmip_start_thread"(void* (*body)(void*) noexcept nogil, void* argument)

cdef enum:
    MOST_THREADS = 32  # the loops are bound by memory, and gain nothing from more
    IDLE_YIELDS = 1000  # about half a millisecond, or ten times what it takes to start a thread

cdef enum:
    ABSENT, IDLE, OFFERED, WORKING


cdef struct Worker:
    long state
    long next, end  # its own chunks, which are the same in each call and so stay in its cache
    char[128] padding  # keeps two workers off one cache line


cdef struct Pool:
    long taken
    int threads
    Task task
    void* context
    Worker[MOST_THREADS] workers  # the first is the caller


cdef Pool pool


cdef void run(Task task, void* context, Py_ssize_t chunks, int threads) noexcept nogil:
    """Call task(context, chunk) once for each chunk, in any order. `threads` is from `allowed`."""
    cdef Py_ssize_t k
    threads = <int>min(threads, chunks, <Py_ssize_t>MOST_THREADS)
    if threads < 2 or not replace(&pool.taken, False, True):
        for k in range(chunks):
            task(context, k)
        return
    pool.task, pool.context, pool.threads = task, context, threads
    for k in range(threads):
        pool.workers[k].next = <long>chunk_start(chunks, threads, k)
        pool.workers[k].end = <long>chunk_start(chunks, threads, k + 1)
    for k in range(1, threads):
        offer(&pool.workers[k])
    work(0)
    for k in range(1, threads):
        replace(&pool.workers[k].state, OFFERED, IDLE)
        while load(&pool.workers[k].state) == WORKING:
            yield_core()
    exchange(&pool.taken, False)


cdef void offer(Worker* worker) noexcept nogil:
    if exchange(&worker.state, OFFERED) == ABSENT and not start_thread(serve, worker):
        exchange(&worker.state, ABSENT)


cdef void work(Py_ssize_t first) noexcept nogil:
    """Run one worker's chunks, and then what is left of the others'."""
    cdef Worker* owner
    cdef long chunk
    cdef int k
    for k in range(pool.threads):
        owner = &pool.workers[(first + k) % pool.threads]
        chunk = increment(&owner.next)
        while chunk < owner.end:
            pool.task(pool.context, chunk)
            chunk = increment(&owner.next)


cdef void* serve(void* argument) noexcept nogil:
    cdef Worker* worker = <Worker*>argument
    cdef int waited = 0
    while waited < IDLE_YIELDS or not replace(&worker.state, IDLE, ABSENT):
        if replace(&worker.state, OFFERED, WORKING):
            work(worker - &pool.workers[0])
            exchange(&worker.state, IDLE)
            waited = 0
        else:
            yield_core()
            waited += 1
    return NULL


@cache
def _blas_libraries():
    import scipy.linalg  # no-cython-lint: it loads the library that is to be found
    return ThreadpoolController().select(user_api="blas").lib_controllers


cpdef int allowed() except -1:
    """Return how many threads BLAS may use now, which threadpoolctl and the environment set.

    Those limit every BLAS in the process. The largest count is taken, because some packages, such
    as SCS, load a BLAS of their own that was built without threads.
    """
    counts = [library.num_threads for library in _blas_libraries() if library.num_threads]
    if not counts:  # a BLAS that threadpoolctl does not know, such as Apple's
        setting = os.environ.get("OMP_NUM_THREADS", "")
        counts = [int(setting) if setting.isdecimal() else os.cpu_count() or 1]
    return max(*counts, 1)


def _forget_workers():
    """The child of a fork has none."""
    cdef int k
    pool.taken = False
    for k in range(MOST_THREADS):
        pool.workers[k].state = ABSENT


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)
