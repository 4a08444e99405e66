# Energy and approximate entropy by band.

cdef struct Bands:
    Py_ssize_t n, count, most_modes
    double sample_rate_hz
    double drop_from_hz # 0 if the energy of the slower modes is not wanted
    const double* edges_hz
    double* modes
    double* signal
    int32_t* band       # by mode
    Sifter sifter
    Matcher matcher


cdef double frequency_of(const double* x, Py_ssize_t n, double scale, double sample_rate_hz) noexcept nogil:
    """A sine wave's steps are 2 sin(pi f / rate) times its size."""
    cdef double steps = squared_steps(x, n, scale)
    if steps == 0:
        return 0
    return sample_rate_hz / M_PI * asin(min(0.5 * sqrt(steps / (n - 1) / variance(x, n, scale)), 1.0))


cdef void band_features(Bands* b, const double* x, double* energy, double* apen) noexcept nogil:
    cdef Py_ssize_t n = b.n, count, members, band, k, i
    cdef Extent extent = survey(x, n)
    cdef double scale = extent.scale, duration_s = n / b.sample_rate_hz, frequency_hz
    cdef double* signal = b.signal
    cdef double* mode
    cdef double* kept = energy + b.count + 1 if b.drop_from_hz else NULL
    if kept:
        kept[0] = 0 if extent.finite else NAN
    for band in range(b.count + 1):
        energy[band] = apen[band] = 0 if extent.finite else NAN
    if not extent.finite or extent.low == extent.high:
        return
    energy[b.count] = variance(x, n, scale) * duration_s / scale / scale
    apen[b.count] = approximate_entropy_of(&b.matcher, x, 0.2)

    count = decompose(&b.sifter, x, scale, b.modes, b.most_modes)
    memset(signal, 0, n * sizeof(double))
    for k in range(count):
        mode = b.modes + k * n
        frequency_hz = frequency_of(mode, n, 1, b.sample_rate_hz)
        if frequency_hz < b.drop_from_hz:
            for i in range(n):
                signal[i] += mode[i]
        band = 0
        while band < b.count - 1 and frequency_hz >= b.edges_hz[band]:
            band += 1
        b.band[k] = band
    if kept:
        kept[0] = variance(signal, n, 1) * duration_s / scale / scale

    for band in range(b.count):
        members = 0
        memset(signal, 0, n * sizeof(double))
        for k in range(count):
            if b.band[k] == band:
                members += 1
                mode = b.modes + k * n
                for i in range(n):
                    signal[i] += mode[i]
        if members:
            energy[band] = variance(signal, n, 1) * duration_s / scale / scale
            apen[band] = approximate_entropy_of(&b.matcher, signal, 0.2)
