/* Batteries and schedules on their way between the host and the device. They go in pieces, and the
 * host's threads pack or unpack one piece while another travels. */
#include "backends/cuda/state.cuh"

#include <algorithm>

#include <omp.h>

namespace gridlasso {
namespace {

constexpr size_t threaded_values = size_t{1} << 16;

struct Piece {
    size_t first, count; /* households */
    Mirrored<double> values;
    Mirrored<uint32_t> positions;
};

template <typename Pack, typename Queue, typename Unpack>
void in_pieces(const State &state, size_t households, size_t most, const char *doing, Pack pack,
               Queue queue, Unpack unpack) {
    Piece travelling = {};
    for (size_t first = 0, half = 0; first < households; first += most, half = 1 - half) {
        const Piece piece = {first, std::min(most, households - first),
                             state.staging + half * state.staging_size,
                             state.positions + half * state.positions_size};
        pack(piece);
        if (travelling.count > 0)
            state.finish(doing);
        queue(piece);
        unpack(travelling);
        travelling = piece;
    }
    state.finish(doing);
    unpack(travelling);
}

/* nvcc's front end does not see the pragmas that use this. */
[[maybe_unused]] int threads_for(const State &state, size_t values) {
    if (values < threaded_values)
        return 1;
    return state.config.threads > 0 ? state.config.threads : omp_get_max_threads();
}

/* A piece has all its charging powers, then all its discharging ones. */
void copy_powers(const State &state, const gl_rows &rows, const Piece &piece, bool inward) {
#pragma omp parallel for num_threads(threads_for(state, piece.count *rows.steps))
    for (size_t row = 0; row < 2 * piece.count; row++) {
        double *staged = piece.values.host + row * rows.steps;
        double *given = (row < piece.count ? rows.charge_kw : rows.discharge_kw) +
                        (piece.first + row % piece.count) * rows.steps;
        std::copy_n(inward ? given : staged, rows.steps, inward ? staged : given);
    }
}

} // namespace

void load_fleet(State &state, size_t pool, const gl_roster &roster, gl_battery_field first_field) {
    const Extent extent = state.extents[pool];
    const size_t fields = GL_BATTERY_FIELDS - first_field;
    const auto pack = [&](const Piece &piece) {
#pragma omp parallel for num_threads(threads_for(state, piece.count *fields))
        for (size_t i = 0; i < piece.count; i++)
            for (size_t k = 0; k < fields; k++)
                piece.values.host[k * piece.count + i] =
                    roster.batteries[roster.order[piece.first + i]].field[first_field + k];
    };
    const auto queue = [&](const Piece &piece) {
        state.upload(piece.values, fields * piece.count);
        check(place_batteries(state.batch, extent.first + piece.first, piece.count,
                              piece.values.device, first_field, GL_BATTERY_FIELDS, state.stream),
              "loading the fleet");
    };
    in_pieces(state, extent.households, state.staging_size / fields, "loading the fleet", pack,
              queue, [](const Piece &) {});
}

void transfer_rows(State &state, size_t pool, int slot, const gl_rows &rows, bool inward) {
    const auto pack = [&](const Piece &piece) {
        std::copy_n(rows.positions + piece.first, piece.count, piece.positions.host);
        if (inward)
            copy_powers(state, rows, piece, true);
    };
    const auto queue = [&](const Piece &piece) {
        const size_t values = 2 * piece.count * rows.steps;
        state.upload(piece.positions, piece.count);
        if (inward)
            state.upload(piece.values, values);
        const Rows staged = {state.extents[pool].first,
                             piece.positions.device,
                             piece.count,
                             rows.steps,
                             piece.values.device,
                             slot,
                             inward ? 1 : 0};
        check(copy_rows(state.batch, staged, state.stream), "copying a schedule");
        if (!inward)
            state.download(piece.values, values);
    };
    const auto unpack = [&](const Piece &piece) {
        if (!inward)
            copy_powers(state, rows, piece, false);
    };
    in_pieces(state, rows.count,
              std::min(state.positions_size, state.staging_size / (2 * rows.steps)),
              "copying a schedule", pack, queue, unpack);
}

void fetch_power_sums(State &state, const int *slots, double *sums) {
    const size_t cells = state.batch.cells();
    uint32_t active = 0, items = 0;
    for (size_t s = 0; s < state.sections.size(); s++) {
        state.requests.host[s] = {};
        state.requests.host[s].copy_from = slots[state.sections[s].pool];
        if (state.requests.host[s].copy_from == GL_IDLE)
            continue;
        state.places.host[active++] = {static_cast<uint32_t>(s), items};
        items += state.items[s];
    }
    if (active == 0)
        return;
    state.places.host[active] = {0, items};
    state.upload(state.places, active + 1);
    state.upload(state.requests, state.sections.size());
    check(add_stored_powers(state.batch, active, items, state.stream), "adding up the powers");
    state.download(state.results, active * cells);
    state.finish("adding up the powers");
    for (size_t place = 0; place < active; place++)
        gl_add_multiple(sums + state.sections[state.places.host[place].section].pool * cells, 1,
                        state.results.host + place * cells, cells);
}

} // namespace gridlasso
