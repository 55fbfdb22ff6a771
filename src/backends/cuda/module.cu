/* The CUDA backend at the seam: the one symbol that the module exports. */
#include "backends/cuda/state.cuh"

#include <algorithm>
#include <cstdio>
#include <exception>
#include <new>

namespace gridlasso {
namespace {

template <typename Action> gridlasso_code guarded(gridlasso_error *error, Action action) noexcept {
    try {
        action();
        return GRIDLASSO_OK;
    } catch (const gridlasso_error &thrown) {
        return GL_FAIL(error, thrown.code, "%s", thrown.message);
    } catch (const std::bad_alloc &) {
        return GL_NO_MEMORY(error, "the CUDA backend");
    } catch (const std::exception &thrown) { /* Thrust's */
        cudaGetLastError();
        return GL_FAIL(error, GRIDLASSO_DEVICE_FAILED,
                       "CUDA failed (%s); check nvidia-smi, or use the cpu backend", thrown.what());
    }
}

/* After a failure, queued work may still be reading the pinned buffers that a next call rewrites.
 */
template <typename Action>
gridlasso_code on_state(void *backend, gridlasso_error *error, Action action) noexcept {
    State &state = *static_cast<State *>(backend);
    return guarded(error, [&] {
        const OnDevice on(state.config.device);
        try {
            action(state);
        } catch (...) {
            cudaStreamSynchronize(state.stream);
            throw;
        }
    });
}

void describe(gridlasso_device_callback visit, void *context) {
    gridlasso_error outcome;
    int count = 0;
    const bool found = guarded(&outcome, [&] { count = count_devices(); }) == GRIDLASSO_OK;
    for (int device = 0; device < std::max(count, 1); device++) {
        const bool usable =
            found && guarded(&outcome, [&] {
                         const cudaDeviceProp properties = usable_device(device);
                         snprintf(outcome.message, sizeof outcome.message,
                                  "device %d: %s, compute capability %d.%d, %.1f GB", device,
                                  properties.name, properties.major, properties.minor,
                                  1e-9 * static_cast<double>(properties.totalGlobalMem));
                     }) == GRIDLASSO_OK;
        const gridlasso_device entry = {sizeof entry, GL_BACKEND_NAME, device, usable ? 1 : 0,
                                        outcome.message};
        visit(&entry, context);
    }
}

int count_present() {
    int count = 0;
    guarded(nullptr, [&] { count = count_devices(); });
    return count;
}

gridlasso_code check_device(int device, gl_device_rates *rates, gridlasso_error *error) {
    return guarded(error, [&] { *rates = rates_of(device); });
}

gridlasso_code create(const gl_backend_config *config, void **backend, gridlasso_error *error) {
    return guarded(error, [&] {
        if (config->larger == nullptr)
            usable_device(config->device);
        const OnDevice on(config->device);
        *backend = new State(*config);
    });
}

void destroy(void *backend) {
    std::unique_ptr<State> state(static_cast<State *>(backend));
    guarded(nullptr, [&] {
        const OnDevice on(state->config.device);
        state.reset();
    });
}

gridlasso_code load(void *backend, size_t pool, const gl_roster *roster,
                    gl_battery_field first_field, gridlasso_error *error) {
    return on_state(backend, error,
                    [&](State &state) { load_fleet(state, pool, *roster, first_field); });
}

gridlasso_code load_limits(void *backend, size_t pool, const gl_roster *roster,
                           gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) { send_limits(state, pool, *roster); });
}

gridlasso_code pass(void *backend, const gl_request *requests, gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) { run_pass(state, requests); });
}

gridlasso_code shift(void *backend, size_t pool, int slot, gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        check(shift_schedule(state.batch, state.extents[pool], slot, state.stream),
              "shifting a schedule");
    });
}

gridlasso_code copy_sample(void *backend, size_t pool, int slot, const void *sample,
                           int sample_slot, gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        const State &source = *static_cast<const State *>(sample);
        check(copy_from_sample(state.batch, state.extents[pool], slot, source.batch,
                               source.extents[pool], sample_slot, state.stream),
              "copying a sample");
    });
}

template <bool inward>
gridlasso_code transfer(void *backend, size_t pool, int slot, const gl_rows *rows,
                        gridlasso_error *error) {
    return on_state(backend, error,
                    [&](State &state) { transfer_rows(state, pool, slot, *rows, inward); });
}

/* This, a shift and the copy of a sample use no memory of the host's, so the stream's order is
 * enough. */
gridlasso_code advance(void *backend, size_t pool, int slot, double threshold_kw,
                       gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        check(advance_states(state.batch, state.extents[pool], slot, threshold_kw, state.stream),
              "advancing the states");
    });
}

gridlasso_code add_powers(void *backend, const int *slots, double *sums, gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) { fetch_power_sums(state, slots, sums); });
}

gridlasso_code weigh(void *backend, size_t pool, const gl_choice *choice, gl_total *total,
                     gridlasso_error *error) {
    return on_state(backend, error,
                    [&](State &state) { *total = weigh_choice(state, pool, *choice); });
}

gridlasso_code enrol(void *backend, size_t pool, const gl_choice *choice, unsigned set,
                     gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) { enrol_choice(state, pool, *choice, set); });
}

gridlasso_code copy_worths(void *backend, size_t pool, const gl_worths *host, bool inward,
                           gridlasso_error *error) {
    return on_state(backend, error,
                    [&](State &state) { copy_pool_worths(state, pool, *host, inward); });
}

gridlasso_code measure(void *backend, double *bytes_held, double *copy_rate,
                       gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        constexpr size_t bytes = size_t{128} << 20, repeats = 8;
        void *memory = nullptr;
        check(cudaMalloc(&memory, 2 * bytes), "measuring the bandwidth");
        const DeviceMemory owner(memory);
        check(cudaMemsetAsync(memory, 0, 2 * bytes, state.stream), "measuring the bandwidth");
        state.finish("measuring the bandwidth");
        const double started = gl_now();
        for (size_t k = 0; k < repeats; k++)
            check(cudaMemcpyAsync(static_cast<char *>(memory) + bytes, memory, bytes,
                                  cudaMemcpyDeviceToDevice, state.stream),
                  "measuring the bandwidth");
        state.finish("measuring the bandwidth");
        *copy_rate = 2.0 * bytes * repeats / (gl_now() - started);
        *bytes_held = static_cast<double>(state.shared->bytes_held +
                                          state.shared->thrust_scratch.bytes_held());
    });
}

} // namespace
} // namespace gridlasso

extern "C" GRIDLASSO_API const gl_backend gridlasso_module_backend_6 = {GL_BACKEND_NAME,
                                                                        gridlasso::describe,
                                                                        gridlasso::create,
                                                                        gridlasso::destroy,
                                                                        gridlasso::load,
                                                                        gridlasso::load_limits,
                                                                        gridlasso::pass,
                                                                        gridlasso::shift,
                                                                        gridlasso::copy_sample,
                                                                        gridlasso::transfer<false>,
                                                                        gridlasso::transfer<true>,
                                                                        gridlasso::add_powers,
                                                                        gridlasso::weigh,
                                                                        gridlasso::enrol,
                                                                        gridlasso::copy_worths,
                                                                        gridlasso::count_present,
                                                                        gridlasso::check_device,
                                                                        true,
                                                                        nullptr,
                                                                        gridlasso::measure,
                                                                        gridlasso::advance};
