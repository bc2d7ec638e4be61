"""The residuals of an iterate. The primal and the dual ones share nothing, so each can have a thread."""

from libc.math cimport fabs
from libc.string cimport memcpy

from sparselp.support.cores cimport in_parts, parts_for

cdef double ROUNDING = 4e-16


cdef struct Job:
    Data data
    Measures found


cdef Measures measured(Data data, int threads) noexcept:
    cdef double work = 3.0 * data.rows.start[data.m] + 2.0 * data.gaps  # in entries of a plain product
    cdef Job job
    job.data = data
    with nogil:
        in_parts(measure_part, &job, parts_for(work, min(threads, 2)))
    return job.found


cdef void measure_part(void* given, int part, int parts) noexcept nogil:
    cdef Job* job = <Job*>given
    if part == 0:
        measure_primal(job.data, &job.found)
    if part == parts - 1:
        measure_dual(job.data, &job.found)


cdef inline void count(Side* side, double residual, double size, double price) noexcept nogil:
    side.residual = max(side.residual, fabs(residual))
    side.error = max(side.error, fabs(residual) / size)
    side.effect += residual * price


cdef void measure_primal(Data d, Measures* found) noexcept nogil:
    cdef Side side = Side(0, 0, 0)
    cdef double total, size, term, objective = 0, products = 0, w = 1
    cdef int i, k, p
    for k in range(d.gaps):
        total = d.sign[k] * d.v[d.owner[k]] - d.h[k] - d.g[k]
        if fabs(total) <= ROUNDING * fabs(d.h[k]):
            total = 0
        d.r_gap[k] = total
        count(&side, total, 1 + fabs(d.v[d.owner[k]]) + d.g[k], d.s[k])
        objective += d.h[k] * d.s[k]
        products += d.g[k] * d.s[k]
        w += d.g[k]
    for i in range(d.m):
        total, size = d.b[i] + d.v[d.n + i], 1 + fabs(d.v[d.n + i])
        for p in range(d.rows.start[i], d.rows.start[i + 1]):
            term = d.rows.value[p] * d.v[d.rows.index[p]]
            total -= term
            size += fabs(term)
        d.r_primal[i] = total
        count(&side, total, size, -d.y[i])
        objective += d.b[i] * d.y[i]
    found.primal, found.dual_objective, found.complementarity, found.w = side, objective, products, w


cdef void measure_dual(Data d, Measures* found) noexcept nogil:
    cdef Side side = Side(0, 0, 0)
    cdef double total, size, term, objective = 0
    cdef int j, k, p
    memcpy(d.r_dual, d.c, (d.n + d.m) * sizeof(double))
    for k in range(d.gaps):
        d.r_dual[d.owner[k]] -= d.sign[k] * d.s[k]
    for j in range(d.n + d.m):
        total, size = d.r_dual[j], 1 + fabs(d.c[j])
        if not d.moving[j]:
            total = 0
        elif j < d.n:
            for p in range(d.cols.start[j], d.cols.start[j + 1]):
                term = d.cols.value[p] * d.y[d.cols.index[p]]
                total -= term
                size += fabs(term)
        else:
            total += d.y[j - d.n]
            size += fabs(d.y[j - d.n])
        d.r_dual[j] = total
        count(&side, total, size, d.v[j])
        objective += d.c[j] * d.v[j]
    found.dual, found.primal_objective = side, objective
