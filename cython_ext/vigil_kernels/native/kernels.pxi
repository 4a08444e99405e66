# The entry points of both builds. The Python wrappers have checked the arguments and made the outputs.

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, M_LN2, M_PI, NAN, asin, fabs, frexp, ldexp, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy, memset


cdef extern from "lanes.h" nogil:
    enum:
        PADDING, LANES
    ctypedef double Doubles
    ctypedef struct Span:
        int32_t first, count
    ctypedef struct Matches:
        int32_t shorter, longer
    const char* instructions "INSTRUCTIONS"
    const double* LANE_NUMBERS
    Doubles load(const double* source)
    void store(double* target, Doubles values)
    Doubles zero_below(Doubles x, double magnitude)
    Doubles lesser(Doubles a, Doubles b)
    Doubles greater(Doubles a, Doubles b)
    bint cpu_has_vector_unit()
    int lowest_bit "__builtin_ctzll"(uint64_t bits)
    uint64_t falling_bits(const double* x, double share, double floor)
    int count_within(const double* x, double origin, double reach)
    Matches count_matches(const int32_t* later, Py_ssize_t stride, const Span* near, Py_ssize_t self, int m)


include "arena.pxi"
include "series.pxi"
include "sifting.pxi"
include "approximate.pxi"
include "permutation.pxi"
include "bands.pxi"
include "filtering.pxi"
include "autoregression.pxi"
include "windows.pxi"

INSTRUCTIONS = instructions.decode("ascii")


def approximate_entropy(x, int m, double r, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), result = arena.borrow(out)
    cdef Matcher matcher = make_matcher(arena, rows.n, m)
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            result.data[row] = approximate_entropy_of(&matcher, rows.data + row * rows.n, r)


def permutation_entropy(x, int order, Py_ssize_t delay, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), result = arena.borrow(out)
    cdef Tally tally = make_tally(arena, rows.n, order, delay)
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            result.data[row] = permutation_entropy_of(&tally, rows.data + row * rows.n)


def ttemd(x, modes):
    """Fill the first rows of `modes`, and return their number."""
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), result = arena.borrow(modes)
    cdef Sifter sifter = make_sifter(arena, rows.count, rows.n)
    cdef Py_ssize_t size = rows.count * rows.n, count, i
    cdef Extent extent = survey(rows.data, size)
    cdef double unscale = 1 / extent.scale
    cdef bint representable
    if not extent.finite:
        raise ValueError("cannot decompose a series with NaN or infinite samples")
    with nogil:
        count = decompose(&sifter, rows.data, extent.scale, result.data, result.count // rows.count - 1)
        for i in range(count * size):
            result.data[i] *= unscale
        representable = all_finite(result.data, count * size)
    if not representable:
        raise ValueError("the samples are so large that their modes overflow")
    return count


def mode_frequencies(x, double sample_rate_hz, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), result = arena.borrow(out)
    cdef Py_ssize_t row
    cdef const double* mode
    cdef Extent extent
    with nogil:
        for row in range(rows.count):
            mode = rows.data + row * rows.n
            extent = survey(mode, rows.n)
            result.data[row] = NAN
            if extent.finite:
                result.data[row] = frequency_of(mode, rows.n, extent.scale, sample_rate_hz)


def mode_features(
    x, double sample_rate_hz, edges_hz, Py_ssize_t most_modes, energy, apen, double drop_from_hz=0
):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), edges = arena.borrow(edges_hz)
    cdef double* energies = arena.borrow(energy).data
    cdef double* apens = arena.borrow(apen).data
    cdef Py_ssize_t columns = edges.n + 2, width = columns + (drop_from_hz != 0), row
    cdef Bands bands
    bands.n = rows.n
    bands.count = edges.n + 1
    bands.most_modes = most_modes
    bands.sample_rate_hz = sample_rate_hz
    bands.drop_from_hz = drop_from_hz
    bands.edges_hz = edges.data
    bands.modes = arena.doubles((most_modes + 1) * rows.n)
    bands.signal = arena.doubles(rows.n)
    bands.band = arena.integers(most_modes + 1)
    bands.sifter = make_sifter(arena, 1, rows.n)
    bands.matcher = make_matcher(arena, rows.n, 2)
    with nogil:
        for row in range(rows.count):
            band_features(&bands, rows.data + row * rows.n, energies + row * width, apens + row * columns)


def filter_sections(sections, x, state, out):
    cdef Arena arena = Arena()
    cdef Rows filters = arena.borrow(sections), rows = arena.borrow(x)
    cdef double* states = arena.borrow(state).data
    cdef double* result = arena.borrow(out).data
    cdef double* delays = arena.doubles(2 * filters.count * GROUP)
    cdef double* tile = arena.doubles(TILE * GROUP)
    cdef Py_ssize_t row
    cdef Rows group = rows
    for row in range(filters.count):
        if filters.data[6 * row + 3] != 1:
            raise ValueError("each section must be normalised, so that its fourth coefficient is 1")
    with nogil:
        for row from 0 <= row < rows.count by GROUP:
            group.data = rows.data + row * rows.n
            group.count = min(<Py_ssize_t>GROUP, rows.count - row)
            filter_group(filters, group, result + row * rows.n, states, delays, tile)
            states += group.count * filters.count * 2


def yule_walker(x, taper, weights, noise):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), window = arena.borrow(taper), model = arena.borrow(weights)
    cdef double* noises = arena.borrow(noise).data
    cdef double* tapered = arena.doubles(rows.n)
    cdef double* lags = arena.doubles(model.n + 1)
    cdef double* before = arena.doubles(model.n)
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            noises[row] = fit_autoregression(rows.data + row * rows.n, window, model, tapered, lags, before)
            model.data += model.n


def peak_to_peak(x, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x)
    cdef double* spans = arena.borrow(out).data
    cdef Extent extent
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            extent = survey(rows.data + row * rows.n, rows.n)
            spans[row] = extent.high - extent.low if extent.finite else NAN


def summarise(x, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x)
    cdef double* figures = arena.borrow(out).data
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            summarise_row(rows.data + row * rows.n, rows.n, figures + row, rows.count)


def tapered_power(x, tapers, cosines, bint centred, out):
    """`out` holds zeros."""
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), windows = arena.borrow(tapers), bins = arena.borrow(cosines)
    cdef double* power = arena.borrow(out).data
    cdef double* tapered = arena.doubles(rows.n)
    cdef const double* samples
    cdef double mean
    cdef Py_ssize_t n = rows.n, row, taper, i, k
    with nogil:
        for row in range(rows.count):
            samples = rows.data + row * n
            mean = scaled_mean(samples, n, 1) if centred else 0
            for taper in range(windows.count):
                for i in range(n):
                    tapered[i] = (samples[i] - mean) * windows.data[taper * n + i]
                for k from 0 <= k < bins.n by RESONATORS:
                    add_power(tapered, n, bins.data + k, min(<Py_ssize_t>RESONATORS, bins.n - k), power + k)
            power += bins.n


def correlate(x, taps, Py_ssize_t first, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x), weights = arena.borrow(taps), result = arena.borrow(out)
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            correlate_row(rows.data + row * rows.n, rows.n, weights, first, result.data + row * result.n, result.n)


def peaks(x, double least, Py_ssize_t reach):
    cdef Arena arena = Arena()
    cdef Rows row = arena.borrow(x)
    cdef int32_t* tops = arena.integers(row.n)
    cdef Py_ssize_t count = 0, i
    with nogil:
        for i in range(1, row.n - 1):
            if row.data[i] >= least and is_peak(row.data, row.n, i, reach):
                tops[count] = <int32_t>i
                count += 1
    return [tops[i] for i in range(count)]


def low_median(x, double otherwise, out):
    cdef Arena arena = Arena()
    cdef Rows rows = arena.borrow(x)
    cdef double* medians = arena.borrow(out).data
    cdef double* kept = arena.doubles(rows.n)
    cdef Py_ssize_t row
    with nogil:
        for row in range(rows.count):
            medians[row] = low_median_of(rows.data + row * rows.n, rows.n, kept, otherwise)
