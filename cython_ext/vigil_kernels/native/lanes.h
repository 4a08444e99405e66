/* The few steps that a compiler does not vectorise by itself, for AVX2, for NEON and in plain C.
 * Everything else is ordinary loops in the .pxi files. Callers leave PADDING elements after every array. */
#include <stddef.h>
#include <stdint.h>

#define PADDING 64
#define MAX_TEMPLATE 32

#if defined(VIGIL_AVX2)
#include <immintrin.h>
#define INSTRUCTIONS "AVX2"
#define LANES 4
#define RANK_LANES 8
#elif defined(VIGIL_NEON)
#include <arm_neon.h>
#define INSTRUCTIONS "NEON"
#define LANES 2
#define RANK_LANES 4
#else
#define INSTRUCTIONS "portable"
#define LANES 2 /* which the compiler splits if it must */
#endif

/* To Cython this is a double, so the same expressions serve for one value and for LANES of them. */
typedef double Doubles __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
static const double LANE_NUMBERS[] = {0, 1, 2, 3, 4, 5, 6, 7};

static inline Doubles load(const double *from) { return *(const Doubles *)from; }
static inline void store(double *to, Doubles values) { *(Doubles *)to = values; }

static inline Doubles zero_below(Doubles x, double magnitude) {
    typedef int64_t Bits __attribute__((vector_size(8 * LANES)));
    return (Doubles)((Bits)x & ~((Doubles)((Bits)x & INT64_MAX) < magnitude));
}

/* For values that are not NaN. */
#if defined(VIGIL_AVX2)
static inline Doubles lesser(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
static inline Doubles greater(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
#else
static inline Doubles lesser(Doubles a, Doubles b) { return (Doubles){a[0] < b[0] ? a[0] : b[0], a[1] < b[1] ? a[1] : b[1]}; }
static inline Doubles greater(Doubles a, Doubles b) { return (Doubles){a[0] > b[0] ? a[0] : b[0], a[1] > b[1] ? a[1] : b[1]}; }
#endif

static inline int cpu_has_vector_unit(void) {
#if defined(VIGIL_PORTABLE_ONLY)
    return 0;
#elif defined(__x86_64__)
    /* This also asks whether the operating system saves the wide registers. */
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt");
#else
    return 1; /* NEON is part of every 64-bit ARM processor. */
#endif
}

/* Bit i says whether x[i + 1] + floor < x[i] * share, for i below 64. */
static inline uint64_t falling_bits(const double *x, double share, double floor) {
    uint64_t bits = 0;
#if defined(VIGIL_AVX2)
    for (int i = 0; i < 64; i += 4) {
        __m256d falls = _mm256_cmp_pd(load(x + i + 1) + floor, load(x + i) * share, _CMP_LT_OQ);
        bits |= (uint64_t)_mm256_movemask_pd(falls) << i;
    }
#elif defined(VIGIL_NEON)
    uint64x2_t gathered = {0, 0}, bit = {1, 2};
    for (int i = 0; i < 64; i += 2, bit <<= 2)
        gathered |= bit & vcltq_f64(vld1q_f64(x + i + 1) + floor, vld1q_f64(x + i) * share);
    bits = vaddvq_u64(gathered);
#else
    for (int i = 0; i < 64; i++) bits |= (uint64_t)(x[i + 1] + floor < x[i] * share) << i;
#endif
    return bits;
}

/* How many of the four rising values at x are no more than `reach` above `origin`. */
static inline int count_within(const double *x, double origin, double reach) {
#if defined(VIGIL_AVX2)
    __m256d within = _mm256_cmp_pd(_mm256_loadu_pd(x) - origin, _mm256_set1_pd(reach), _CMP_LE_OQ);
    return __builtin_popcount(_mm256_movemask_pd(within));
#elif defined(VIGIL_NEON)
    float64x2_t limit = vdupq_n_f64(reach);
    return -vaddvq_u64(vcleq_f64(vld1q_f64(x) - origin, limit) + vcleq_f64(vld1q_f64(x + 2) - origin, limit));
#else
    int count = 0;
    for (int i = 0; i < 4; i++) count += x[i] - origin <= reach;
    return count;
#endif
}

typedef struct { int32_t first, count; } Span;
typedef struct { int32_t shorter, longer; } Matches;

/* Count the templates that match template `self` over m samples, and over m + 1.
 *
 * Templates are numbered by the rank of their first sample, and later[(d - 1) * stride + t] is the rank of
 * sample d of template t. near[k] spans the ranks that are within tolerance of rank k. */
static inline __attribute__((always_inline)) Matches
count_matches(const int32_t *later, ptrdiff_t stride, const Span *near, ptrdiff_t self, int m) {
    const ptrdiff_t first = near[self].first, end = first + near[self].count;
    Matches matches = {0, 0};
#if defined(RANK_LANES)
    typedef int32_t Ranks __attribute__((vector_size(4 * RANK_LANES), aligned(4), may_alias));
    static const int32_t lane_numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    /* Moving each span to start at INT32_MIN turns its two bounds into one signed comparison. */
    typedef uint32_t Wrapping __attribute__((vector_size(4 * RANK_LANES)));
    Wrapping shift[MAX_TEMPLATE];
    Ranks limit[MAX_TEMPLATE], shorter = {0}, longer = {0};
    for (int d = 0; d < m; d++) {
        Span span = near[later[d * stride + self]];
        shift[d] = (Wrapping){0} + (0x80000000u - (uint32_t)span.first);
        limit[d] = (Ranks){0} + (INT32_MIN + span.count);
    }
#define IS_NEAR(d, t) (limit[d] > (Ranks)((Wrapping)*(const Ranks *)(later + (d) * stride + (t)) + shift[d]))
#define TALLY(t, lanes)                                          \
    do {                                                         \
        Ranks match = (lanes);                                   \
        for (int d = 0; d < m - 1; d++) match &= IS_NEAR(d, t);  \
        shorter -= match;                                        \
        longer -= match & IS_NEAR(m - 1, t);                     \
    } while (0)
    ptrdiff_t t = first;
    for (; t + 2 * RANK_LANES < end; t += 2 * RANK_LANES) {
        TALLY(t, ~(Ranks){0});
        TALLY(t + RANK_LANES, ~(Ranks){0});
    }
    const Ranks left = (int32_t)(end - t) - *(const Ranks *)lane_numbers;
    TALLY(t, left > 0);
    TALLY(t + RANK_LANES, left > RANK_LANES);
#if defined(VIGIL_AVX2)
    __m256i pairs = _mm256_hadd_epi32((__m256i)shorter, (__m256i)longer);
    __m128i sums = _mm_add_epi32(_mm256_castsi256_si128(pairs), _mm256_extracti128_si256(pairs, 1));
    sums = _mm_hadd_epi32(sums, sums);
    matches = (Matches){_mm_cvtsi128_si32(sums), _mm_extract_epi32(sums, 1)};
#else
    matches = (Matches){vaddvq_s32((int32x4_t)shorter), vaddvq_s32((int32x4_t)longer)};
#endif
#else
    Span spans[MAX_TEMPLATE];
    for (int d = 0; d < m; d++) spans[d] = near[later[d * stride + self]];
#define IS_NEAR(d, t) ((uint32_t)(later[(d) * stride + (t)] - spans[d].first) < (uint32_t)spans[d].count)
    for (ptrdiff_t t = first; t < end; t++) {
        int match = 1;
        for (int d = 0; d < m - 1; d++) match &= IS_NEAR(d, t);
        matches.shorter += match;
        matches.longer += match & IS_NEAR(m - 1, t);
    }
#endif
    return matches;
}
