/* Choosing households by their worth. Worths and sets stay on the device; two numbers come back.
 * Only with feeders does the host look at them one by one. */
#include "backends/cuda/state.cuh"

#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/cuda/execution_policy.h>
#include <thrust/transform_reduce.h>

namespace gridlasso {
namespace {

/* Of one pool, by its own positions. */
struct Candidates {
    gl_choice choice;
    const double *worths;
    unsigned char *sets;

    Candidates(const State &state, size_t pool, const gl_choice &choice)
        : choice(choice), worths(state.batch.worths + state.extents[pool].first),
          sets(state.batch.sets + state.extents[pool].first) {}

    __host__ __device__ bool chosen(uint32_t position) const {
        return gl_is_chosen(&choice, worths[position], sets[position], position);
    }
};

struct Weigh {
    Candidates candidates;
    __host__ __device__ gl_total operator()(uint32_t position) const {
        return gl_total_of(candidates.chosen(position), candidates.worths[position]);
    }
};

struct Add {
    __host__ __device__ gl_total operator()(gl_total a, gl_total b) const {
        return {a.households + b.households, a.worth + b.worth};
    }
};

struct Enrol {
    Candidates candidates;
    unsigned set;
    __host__ __device__ void operator()(uint32_t position) const {
        candidates.sets[position] =
            gl_enrolled(candidates.sets[position], set, candidates.chosen(position));
    }
};

} // namespace

gl_total weigh_choice(State &state, size_t pool, const gl_choice &choice) {
    ThrustScratch &allocator = state.shared->thrust_scratch;
    const thrust::counting_iterator<uint32_t> first(0),
        end(static_cast<uint32_t>(state.extents[pool].households));
    return thrust::transform_reduce(thrust::cuda::par_nosync(allocator).on(state.stream), first,
                                    end, Weigh{{state, pool, choice}}, gl_total{0, 0}, Add());
}

void enrol_choice(State &state, size_t pool, const gl_choice &choice, unsigned set) {
    ThrustScratch &allocator = state.shared->thrust_scratch;
    const thrust::counting_iterator<uint32_t> first(0),
        end(static_cast<uint32_t>(state.extents[pool].households));
    thrust::for_each(thrust::cuda::par_nosync(allocator).on(state.stream), first, end,
                     Enrol{{state, pool, choice}, set});
    state.finish("choosing households");
}

void copy_pool_worths(State &state, size_t pool, const gl_worths &host, bool inward) {
    const Extent extent = state.extents[pool];
    const auto copy = [&](auto *device, auto *on_host) {
        check(cudaMemcpyAsync(inward ? device : on_host, inward ? on_host : device,
                              extent.households * sizeof *device,
                              inward ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost,
                              state.stream),
              "copying the worths");
    };
    if (extent.households == 0)
        return;
    copy(state.batch.worths + extent.first, host.worth);
    if (!inward)
        copy(state.batch.sets + extent.first, host.sets);
    state.finish("copying the worths");
}

} // namespace gridlasso
