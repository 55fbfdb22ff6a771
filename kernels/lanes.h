/* The number type of the household maths. `lanes` holds one value for each of LANE_COUNT
 * households: a SIMD register on the CPU, a plain double in a CUDA thread. Arithmetic uses the
 * ordinary operators, masks combine with & and |, and everything else is a function from here. */
#ifndef GL_LANES_H
#define GL_LANES_H

/* Masks are joined with & and |, since a vector has no && or ||. Clang objects where a mask is one
 * bool. */
#if defined(__clang__) && __clang_major__ >= 14
#pragma clang diagnostic ignored "-Wbitwise-instead-of-logical"
#endif

#include <math.h>
#include <stdbool.h>

/* Before a loop that nvcc would unroll at the cost of registers that it does not have. */
#ifdef __CUDA_ARCH__
#define GL_NOT_UNROLLED _Pragma("unroll 1")
#else
#define GL_NOT_UNROLLED
#endif

/* Before a short loop whose arrays are to stay in registers. */
#ifdef __CUDACC__
#define GL_UNROLLED _Pragma("unroll")
#else
#define GL_UNROLLED _Pragma("GCC unroll 5")
#endif

#if defined(GL_THREAD_PER_HOUSEHOLD) || defined(GL_ONE_HOUSEHOLD)

#ifdef GL_ONE_HOUSEHOLD /* host code that asks the maths about a single household */
#define GL_KERNEL static inline __attribute__((always_inline, unused))
#define GL_TILE 1
#define GL_CELL(name) double name
#else
#define GL_KERNEL static __device__ __forceinline__
/* Memory is laid out in tiles of one warp. A field is followed by the same field of the tile's
 * other households, and a thread's struct pointer is offset by its lane, so loads coalesce. */
#define GL_TILE 32
#define GL_CELL(name) double name, name##_of_tile[GL_TILE - 1]
#endif
#define LANE_COUNT 1
/* A household's flags share a byte, and those of a tile lie side by side. */
#define GL_FLAG(name) bool name : 1
#define GL_FLAG_STRIDE GL_TILE

typedef double lanes;
typedef bool lane_mask;

/* Only the data-centre cards, sm_80, sm_90 and so on, have fast FP64. The others compare doubles
 * much faster as integers: by sign and magnitude, beyond infinity's only for NaN. */
#if defined(__CUDA_ARCH__) && (__CUDA_ARCH__ % 100 != 0 || __CUDA_ARCH__ >= 1100)
#define GL_SLOW_FP64 1
#define GL_INFINITE_RANK 0x7ff0000000000000LL
GL_KERNEL long long gl_rank(lanes a) {
    const long long bits = __double_as_longlong(a);
    return bits < 0 ? (long long)(0x8000000000000000ULL - (unsigned long long)bits) : bits;
}
GL_KERNEL bool gl_ordered(lanes low, lanes high) {
    return (gl_rank(low) >= -GL_INFINITE_RANK) & (gl_rank(high) <= GL_INFINITE_RANK);
}
GL_KERNEL lane_mask below(lanes a, lanes b) { return (gl_rank(a) < gl_rank(b)) & gl_ordered(a, b); }
GL_KERNEL lane_mask at_most(lanes a, lanes b) {
    return (gl_rank(a) <= gl_rank(b)) & gl_ordered(a, b);
}
#else
#define GL_SLOW_FP64 0
GL_KERNEL lane_mask below(lanes a, lanes b) { return a < b; }
GL_KERNEL lane_mask at_most(lanes a, lanes b) { return a <= b; }
#endif

GL_KERNEL lanes splat(double x) { return x; }
GL_KERNEL lanes lesser(lanes a, lanes b) { return below(a, b) ? a : b; }
GL_KERNEL lanes greater(lanes a, lanes b) { return below(b, a) ? a : b; }
GL_KERNEL lanes root(lanes a) { return sqrt(a); }
GL_KERNEL lanes magnitude(lanes a) { return fabs(a); }
GL_KERNEL lane_mask except(lane_mask a, lane_mask b) { return a && !b; }
GL_KERNEL lanes pick(lane_mask m, lanes yes, lanes no) { return m ? yes : no; }
GL_KERNEL bool any_lane(lane_mask m) { return m; }

#else

#define GL_KERNEL static inline __attribute__((always_inline, unused))
#define GL_TILE LANE_COUNT
#define GL_CELL(name) lanes name
#define GL_FLAG(name) lane_mask name
#define GL_FLAG_STRIDE 1

#if defined(__AVX512DQ__)
#include <immintrin.h>
#define LANE_COUNT 8
typedef double lanes __attribute__((vector_size(64)));
typedef __mmask8 lane_mask;

GL_KERNEL lanes splat(double x) { return _mm512_set1_pd(x); }
GL_KERNEL lanes lesser(lanes a, lanes b) { return _mm512_min_pd(a, b); }
GL_KERNEL lanes greater(lanes a, lanes b) { return _mm512_max_pd(a, b); }
GL_KERNEL lanes root(lanes a) { return _mm512_sqrt_pd(a); }
GL_KERNEL lanes magnitude(lanes a) { return _mm512_abs_pd(a); }
GL_KERNEL lane_mask below(lanes a, lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
GL_KERNEL lane_mask at_most(lanes a, lanes b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
GL_KERNEL lane_mask except(lane_mask a, lane_mask b) { return _kandn_mask8(b, a); }
GL_KERNEL lanes pick(lane_mask m, lanes yes, lanes no) { return _mm512_mask_mov_pd(no, m, yes); }
GL_KERNEL bool any_lane(lane_mask m) { return m != 0; }
GL_KERNEL double lane_sum(lanes a) { return _mm512_reduce_add_pd(a); }

#elif defined(__AVX2__)
#include <immintrin.h>
#define LANE_COUNT 4
typedef double lanes __attribute__((vector_size(32)));
typedef long long lane_mask __attribute__((vector_size(32)));

GL_KERNEL lanes splat(double x) { return _mm256_set1_pd(x); }
GL_KERNEL lanes lesser(lanes a, lanes b) { return _mm256_min_pd(a, b); }
GL_KERNEL lanes greater(lanes a, lanes b) { return _mm256_max_pd(a, b); }
GL_KERNEL lanes root(lanes a) { return _mm256_sqrt_pd(a); }
GL_KERNEL lanes magnitude(lanes a) { return _mm256_andnot_pd(splat(-0.0), a); }
GL_KERNEL lane_mask below(lanes a, lanes b) { return (lane_mask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }
GL_KERNEL lane_mask at_most(lanes a, lanes b) { return (lane_mask)_mm256_cmp_pd(a, b, _CMP_LE_OQ); }
GL_KERNEL lane_mask except(lane_mask a, lane_mask b) { return _mm256_andnot_si256(b, a); }
/* Given the intrinsic, GCC 12 compares the mask with 0 again before each blend. */
GL_KERNEL lanes pick(lane_mask m, lanes yes, lanes no) {
    lanes picked;
    __asm__("vblendvpd %3, %2, %1, %0" : "=x"(picked) : "x"(no), "xm"(yes), "x"(m));
    return picked;
}
GL_KERNEL bool any_lane(lane_mask m) { return _mm256_movemask_pd((lanes)m) != 0; }
GL_KERNEL double lane_sum(lanes a) { return (a[0] + a[2]) + (a[1] + a[3]); }

#else /* The compiler's generic vectors: SSE2, NEON or scalar code. */
#define LANE_COUNT 2
typedef double lanes __attribute__((vector_size(16)));
/* In 32-bit halves: GCC 12 cannot compile selections by 64-bit masks for plain SSE2. */
typedef int lane_mask __attribute__((vector_size(16)));

GL_KERNEL lanes splat(double x) { return (lanes){x, x}; }
GL_KERNEL lane_mask below(lanes a, lanes b) { return (lane_mask)(a < b); }
GL_KERNEL lane_mask at_most(lanes a, lanes b) { return (lane_mask)(a <= b); }
GL_KERNEL lane_mask except(lane_mask a, lane_mask b) { return a & ~b; }
GL_KERNEL lanes pick(lane_mask m, lanes yes, lanes no) {
    return (lanes)((m & (lane_mask)yes) | (~m & (lane_mask)no));
}
GL_KERNEL lanes lesser(lanes a, lanes b) { return pick(below(a, b), a, b); }
GL_KERNEL lanes greater(lanes a, lanes b) { return pick(below(b, a), a, b); }
GL_KERNEL lanes root(lanes a) { return (lanes){sqrt(a[0]), sqrt(a[1])}; }
GL_KERNEL lanes magnitude(lanes a) { return (lanes){fabs(a[0]), fabs(a[1])}; }
GL_KERNEL bool any_lane(lane_mask m) { return (m[0] | m[2]) != 0; }
GL_KERNEL double lane_sum(lanes a) { return a[0] + a[1]; }
#endif
#endif

#define ZERO splat(0.0)
#define ONE splat(1.0)
#define FAR splat(1e300)   /* stands for infinity */
#define TINY splat(1e-200) /* the least that is divided by */
#define NO_LANE below(ZERO, ZERO)
#define EVERY_LANE at_most(ZERO, ZERO)

GL_KERNEL lanes clip(lanes x, lanes low, lanes high) { return lesser(greater(x, low), high); }
GL_KERNEL lanes positive_part(lanes x) { return greater(x, ZERO); }
GL_KERNEL lane_mask positive(lanes x) { return below(ZERO, x); }
#if LANE_COUNT == 4 /* where a mask is as wide as a number, and cheaper to apply than to blend by  \
                     */
GL_KERNEL lanes only(lane_mask m, lanes x) { return _mm256_and_pd((lanes)m, x); }
GL_KERNEL lanes unless(lane_mask m, lanes x) { return _mm256_andnot_pd((lanes)m, x); }
#else
GL_KERNEL lanes only(lane_mask m, lanes x) { return pick(m, x, ZERO); }
GL_KERNEL lanes unless(lane_mask m, lanes x) { return pick(m, ZERO, x); }
#endif
/* 1 / x, or 0 where x is too small to invert. */
GL_KERNEL lanes inverse(lanes x) { return only(below(TINY, x), 1.0 / greater(x, TINY)); }

#endif
