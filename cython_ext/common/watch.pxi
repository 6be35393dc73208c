from cpython.ref cimport Py_INCREF
from libc.stdio cimport snprintf
from posix.fcntl cimport O_WRONLY, open as open_file
from posix.unistd cimport _exit, close, sleep, usleep, write

# MPI_Start and MPI_Test. They come by address, since the kernel is linked to no MPI library.
ctypedef int (*Start)(size_t request) noexcept nogil
ctypedef int (*Test)(size_t request, int *done, void *status) noexcept nogil


cdef class Watch:
    """Loops for a thread that must go on while other code holds Python's lock, as numba and MPI_Init do.

    They count their naps and read no clock, so the time of a suspended job does not count.
    """

    cdef public bint running, stopped

    def beat(self, size_t start, size_t test, size_t[::1] requests, double seconds):
        """Every so many seconds, start again each persistent request that is done. One that fails is left."""
        cdef int done, nap
        cdef uint64_t[32] status
        cdef Py_ssize_t i
        with nogil:
            self.running, nap = True, 0
            while not self.stopped:
                for i in range(requests.shape[0]):
                    if requests[i] and (
                        (<Test> test)(requests[i], &done, status)
                        or done and not nap and (<Start> start)(requests[i])
                    ):
                        requests[i] = 0
                usleep(50_000)
                nap = nap + 1 if 0.05 * (nap + 1) < seconds else 0

    def sign(self, bytes path, int patience):
        """For ever, write the patience and a new number into this file every second."""
        Py_INCREF((self, path))
        cdef const char *c_path = path
        cdef char[48] text
        cdef int file, count = 0
        with nogil:
            self.running = True
            while True:
                count += 1
                file = open_file(c_path, O_WRONLY)
                write(file, text, snprintf(text, sizeof(text), "%d %d\n", patience, count))
                close(file)  # which shows it to other hosts
                sleep(1)

    def ring(self, double seconds, int status, bytes line, bytes path, int channel, bytes order):
        """After so many seconds, do as `launcher.end_job` does."""
        text = b"%d\n" % status
        Py_INCREF((self, line, path, text, order))  # they must outlast the interpreter
        cdef const char *c_line = line
        cdef const char *c_path = path
        cdef const char *c_text = text
        cdef const char *c_order = order
        cdef size_t line_size = len(line), text_size = len(text), order_size = len(order)
        cdef int file
        with nogil:
            self.running = True
            while seconds > 0 and not self.stopped:
                usleep(50_000)
                seconds -= 0.05
            if not self.stopped:
                write(2, c_line, line_size)
                file = open_file(c_path, O_WRONLY)
                write(file, c_text, text_size)
                close(file)
                usleep(500_000)
                write(channel, c_order, order_size)
                _exit(status)
