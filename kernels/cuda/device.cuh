/* A batch as the GPU holds it, and the kernels' launchers. One thread works on one household. In a
 * pass, price.cu moves the price, respond.cu runs the household maths of the folder above, and
 * sums.cu adds the results up in a fixed order. The other files serve the backend's remaining
 * calls. */
#ifndef GL_DEVICE_CUH
#define GL_DEVICE_CUH

#include <cstdint>
#include <cuda_runtime.h>

#define GL_THREAD_PER_HOUSEHOLD
#include "admm_response.h"
#include "billed_response.h"

namespace gridlasso {

constexpr unsigned block_threads = 128;
constexpr unsigned block_tiles = block_threads / GL_TILE;

/* A pool's households lie at consecutive positions, from the start of a tile. */
struct Extent {
    size_t first, households;
};

/* A multiprocessor holds this many blocks of the response kernel, at 168 registers a thread. */
constexpr unsigned resident_blocks = 3;

/* Each has a response kernel of its own, so that none pays for the registers of another. */
enum class Variant { plain, limited, admm, billed };

GL_ANYWHERE bool serves(Variant variant, const gl_terms *terms) {
    return terms->billed
               ? variant == Variant::billed
               : terms->limited == (variant == Variant::limited) && variant != Variant::billed;
}

struct Request {
    gl_terms terms;
    double safe_length;
    int active, has_system, copy_from, copy_to;
};

/* A pass's work is one list of items, each for one warp. An item takes a tile's worth of its
 * section's awake households at each turn. How many items a section has depends on its size alone.
 */
struct Place {
    uint32_t section, first_item;
};

/* The part of a pass that one launch does, which is bounded. */
struct Stint {
    uint32_t first_item, end_item, first_turn, end_turn;
};

/* The sums of a section's items are first added up in runs of this many. */
constexpr uint32_t fold_items = 64;

/* Follows a section's sums and its price in the results. */
enum Verdict { factorisation_info, solve_info, verdicts };

/* Arrays "by place" have an entry for each active section. */
struct Batch {
    size_t horizon, bounded_steps, section_count, positions;
    double step_hours;
    gridlasso_terminal terminal;
    size_t sums_size;
    size_t blocks; /* of the response kernel, at most */

    const Extent *extents;                       /* by pool */
    const gl_section *sections;                  /* in the batch's positions */
    double *batteries, *schedules, *multipliers; /* in tiles; the slots in a row */
    double *directions;                          /* in tiles; one-way problems only */
    const gl_owners *limits; /* by pool, with the owners by position within it */
    uint8_t *acts;  /* per slot and position; where 0, the schedule is 0 and its memory is stale */
    double *worths; /* by position, as are the sets: see choice.h */
    unsigned char *sets;

    /* Uploaded for each pass, by section. The matrices are packed. */
    const Request *requests;
    double *prices;
    const double *gradients, *matrices;
    const Place *places; /* by place, and one more for the end of the items */

    uint32_t *awake, *awake_before, *awake_list; /* by position: a flag, its scan; then compacted */
    double *factors, *moves;                     /* by place: N x N, and N */
    int *infos;                                  /* by place, then the one of the solve */
    gl_incentive *incentives;                    /* by section */
    double *scratch, *iterates;                  /* by block */
    gl_flags *flags;
    double *step_limits, *step_meters; /* more scratch, once a pool is limited, or billed */
    double *item_sums;                 /* by item */
    double *results;                   /* by place */

    __host__ __device__ size_t result_size() const { return sums_size + horizon + verdicts; }
    /* Of one block, given those of one tile and step. */
    size_t scratch_bytes(size_t step_bytes) const { return block_tiles * horizon * step_bytes; }
    __host__ __device__ size_t cells() const { return 2 * horizon; }
    /* How many of its sums an item fills. */
    __device__ size_t sums_filled(const gl_terms *terms) const {
        return gl_sums_flow_alone(terms) ? GL_TALLIES + horizon : sums_size;
    }
    __device__ uint32_t awake_in(size_t section) const {
        return awake_before[sections[section].end] - awake_before[sections[section].first];
    }
    __device__ uint8_t &acting(int slot, size_t position) const {
        return acts[slot * positions + position];
    }
    /* A slot holds all first cells, then all second ones. */
    __device__ gl_schedule cells_of(int slot, size_t position) const {
        double *first = schedules + gl_tiled(2 * positions * slot + position, 0, horizon, GL_TILE);
        return {first, first + positions * horizon, GL_TILE, GL_TILE};
    }
    __device__ gl_schedule schedule_of(int slot, size_t position) const {
        gl_schedule schedule = cells_of(slot != GL_IDLE ? slot : 0, position);
        if (slot == GL_IDLE || acting(slot, position) == 0)
            schedule.first = nullptr;
        return schedule;
    }
    /* As gl_copy_schedule. */
    __device__ void assign(int slot, size_t position, gl_schedule from, int dropped) const {
        acting(slot, position) = from.first != nullptr ? 1 : 0;
        if (from.first != nullptr)
            gl_copy_schedule(cells_of(slot, position), from, static_cast<int>(horizon), dropped);
    }
    __device__ gl_limits_memory limits_of(size_t pool, size_t position) const {
        gl_limits_memory memory;
        memory.pool = limits[pool];
        memory.owner[0] = memory.pool.owners != nullptr
                              ? memory.pool.owners + (position - extents[pool].first)
                              : nullptr;
        memory.terminal = terminal;
        memory.directions =
            reinterpret_cast<gl_direction *>(directions + gl_tiled(position, 0, horizon, GL_TILE));
        return memory;
    }
    __device__ const gl_stored_battery *battery(size_t position) const {
        return reinterpret_cast<const gl_stored_battery *>(
            batteries +
            gl_tiled(position, 0, sizeof(gl_stored_battery) / sizeof(double) / GL_TILE, GL_TILE));
    }
};

/* Some households of a stored schedule and their rows in a staging area: all the charging powers,
 * then all the discharging ones. */
struct Rows {
    size_t first; /* the pool's first position */
    const uint32_t *positions;
    size_t count, steps;
    double *values;
    int slot, inward;
};

GL_KERNEL size_t thread_number() {
    return static_cast<size_t>(blockIdx.x) * blockDim.x + threadIdx.x;
}

/* The first number below `count` that passes a test which all later ones pass too, or `count`. */
template <typename Test> GL_KERNEL size_t first_that(size_t count, Test test) {
    size_t low = 0;
    while (low < count) {
        const size_t middle = (low + count) / 2;
        if (test(middle))
            count = middle;
        else
            low = middle + 1;
    }
    return low;
}

inline size_t blocks_for(size_t threads) { return (threads + block_threads - 1) / block_threads; }

template <typename... Parameters, typename... Arguments>
cudaError_t launch(void (*kernel)(Parameters...), size_t blocks, size_t shared_bytes,
                   cudaStream_t stream, Arguments... arguments) {
    if (blocks == 0)
        return cudaSuccess;
    if (blocks > INT32_MAX)
        return cudaErrorInvalidConfiguration;
    cudaLaunchConfig_t config = {};
    config.gridDim = dim3(static_cast<unsigned>(blocks));
    config.blockDim = dim3(block_threads);
    config.dynamicSmemBytes = shared_bytes;
    config.stream = stream;
    return cudaLaunchKernelEx(&config, kernel, arguments...);
}

/* systems.cu */
cudaError_t unpack_systems(const Batch &batch, size_t active, cudaStream_t stream);

/* price.cu: the stages of a pass before the households'. */
cudaError_t move_prices(const Batch &batch, size_t active, bool solved, cudaStream_t stream);
cudaError_t mark_awake(const Batch &batch, cudaStream_t stream);

/* respond.cu: every awake household's response and each item's sums, for the sections of one
 * variant. */
cudaError_t find_kernels(); /* for the current device */
cudaError_t respond(const Batch &batch, size_t active, Stint stint, Variant variant,
                    cudaStream_t stream);

/* sums.cu. `most_items` are those of the largest section. */
cudaError_t add_items(const Batch &batch, size_t active, size_t most_items, cudaStream_t stream);

/* powers.cu: leaves 2 N sums for each place in the results. */
cudaError_t add_stored_powers(const Batch &batch, size_t active, size_t items, cudaStream_t stream);

/* schedules.cu: moving data. `columns` has `count` values for each field from `first_field` on. */
cudaError_t place_batteries(const Batch &batch, size_t first, size_t count, const double *columns,
                            size_t first_field, size_t fields, cudaStream_t stream);
cudaError_t copy_rows(const Batch &batch, const Rows &rows, cudaStream_t stream);
cudaError_t advance_states(const Batch &batch, Extent extent, int slot, double threshold_kw,
                           cudaStream_t stream);
cudaError_t shift_schedule(const Batch &batch, Extent extent, int slot, cudaStream_t stream);
cudaError_t copy_from_sample(const Batch &batch, Extent extent, int slot, const Batch &sample,
                             Extent sampled, int sample_slot, cudaStream_t stream);

} // namespace gridlasso

#endif
