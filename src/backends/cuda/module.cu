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
    const gridlasso_code code = guarded(error, [&] {
        const OnDevice on(state.config.device);
        action(state);
    });
    if (code != GRIDLASSO_OK)
        cudaStreamSynchronize(state.stream.get());
    return code;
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

gridlasso_code check_device(int device, gridlasso_error *error) {
    return guarded(error, [&] { usable_device(device); });
}

gridlasso_code create(const gl_backend_config *config, void **backend, gridlasso_error *error) {
    return guarded(error, [&] { *backend = new State(*config); });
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
    return on_state(backend, error, [&](State &state) {
        const Extent extent = state.extents[pool];
        const size_t fields = GL_BATTERY_FIELDS - first_field, piece = state.staging_size / fields;
        for (size_t first = 0; first < extent.households; first += piece) {
            const size_t count = std::min(piece, extent.households - first);
            for (size_t i = 0; i < count; i++)
                for (int field = first_field; field < GL_BATTERY_FIELDS; field++)
                    state.staging.host[(field - first_field) * count + i] =
                        roster->batteries[roster->order[first + i]].field[field];
            state.upload(state.staging, fields * count);
            check(place_batteries(state.batch, extent.first + first, count, state.staging.device,
                                  first_field, GL_BATTERY_FIELDS, state.stream.get()),
                  "loading the fleet");
            state.finish("loading the fleet");
        }
    });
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
        check(shift_schedule(state.batch, state.extents[pool], slot, state.stream.get()),
              "shifting a schedule");
        state.finish("shifting a schedule");
    });
}

gridlasso_code copy_sample(void *backend, size_t pool, int slot, const void *sample,
                           int sample_slot, gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        const State &source = *static_cast<const State *>(sample);
        check(copy_from_sample(state.batch, state.extents[pool], slot, source.batch,
                               source.extents[pool], sample_slot, state.stream.get()),
              "copying a sample");
        state.finish("copying a sample");
    });
}

template <bool inward>
gridlasso_code transfer(void *backend, size_t pool, int slot, const gl_rows *rows,
                        gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        const size_t piece = std::min(state.positions_size, state.staging_size / (2 * rows->steps));
        for (size_t first = 0; first < rows->count; first += piece) {
            const size_t count = std::min(piece, rows->count - first), size = count * rows->steps;
            double *parts[] = {rows->charge_kw + first * rows->steps,
                               rows->discharge_kw + first * rows->steps};
            std::copy_n(rows->positions + first, count, state.positions.host);
            state.upload(state.positions, count);
            for (size_t part = 0; inward && part < 2; part++)
                std::copy_n(parts[part], size, state.staging.host + part * size);
            if (inward)
                state.upload(state.staging, 2 * size);
            const Rows staged = {state.extents[pool].first,
                                 state.positions.device,
                                 count,
                                 rows->steps,
                                 state.staging.device,
                                 slot,
                                 inward};
            check(copy_rows(state.batch, staged, state.stream.get()), "copying a schedule");
            if (!inward)
                state.download(state.staging, 2 * size);
            state.finish("copying a schedule");
            for (size_t part = 0; !inward && part < 2; part++)
                std::copy_n(state.staging.host + part * size, size, parts[part]);
        }
    });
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

gridlasso_code solve_systems(void *backend, gl_system *systems, size_t count, double *coupling,
                             gridlasso_error *error) {
    return on_state(backend, error,
                    [&](State &state) { solve_feeder_systems(state, systems, count, coupling); });
}

gridlasso_code measure(void *backend, double *bytes_held, double *copy_rate,
                       gridlasso_error *error) {
    return on_state(backend, error, [&](State &state) {
        constexpr size_t bytes = size_t{128} << 20, repeats = 8;
        void *memory = nullptr;
        check(cudaMalloc(&memory, 2 * bytes), "measuring the bandwidth");
        const DeviceMemory owner(memory);
        check(cudaMemsetAsync(memory, 0, 2 * bytes, state.stream.get()), "measuring the bandwidth");
        state.finish("measuring the bandwidth");
        const double started = gl_now();
        for (size_t k = 0; k < repeats; k++)
            check(cudaMemcpyAsync(static_cast<char *>(memory) + bytes, memory, bytes,
                                  cudaMemcpyDeviceToDevice, state.stream.get()),
                  "measuring the bandwidth");
        state.finish("measuring the bandwidth");
        *copy_rate = 2.0 * bytes * repeats / (gl_now() - started);
        *bytes_held = static_cast<double>(state.bytes_held);
    });
}

} // namespace
} // namespace gridlasso

extern "C" GRIDLASSO_API const gl_backend gridlasso_module_backend_2 = {
    GL_BACKEND_NAME,           gridlasso::describe,
    gridlasso::create,         gridlasso::destroy,
    gridlasso::load,           gridlasso::load_limits,
    gridlasso::pass,           gridlasso::shift,
    gridlasso::copy_sample,    gridlasso::transfer<false>,
    gridlasso::transfer<true>, gridlasso::weigh,
    gridlasso::enrol,          gridlasso::copy_worths,
    gridlasso::count_present,  gridlasso::check_device,
    gridlasso::solve_systems,  nullptr,
    gridlasso::measure};
