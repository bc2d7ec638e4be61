"""The pool of threads that the calling thread's passes may use. `pool.h` has the method."""

cdef extern from *:
    """
    static thread_local Pool *innermost = nullptr;
    """
    Pool* innermost


cdef Pool* current_pool() noexcept nogil:
    """NULL outside a `ThreadPool`."""
    return innermost


cdef class ThreadPool:
    """Inside this context, long passes are shared between up to `threads` threads, counting the caller."""

    cdef Pool* pool
    cdef Pool* outer
    cdef int threads

    def __init__(self, int threads):
        self.threads = threads

    def __enter__(self):
        global innermost
        self.pool = new Pool(self.threads)
        self.outer, innermost = innermost, self.pool

    def __exit__(self, *_):
        global innermost
        innermost = self.outer
        del self.pool
        self.pool = NULL
