/* Owners' limits and homes on the device. Their memory is taken when a pool first needs it. */
#include "backends/cuda/state.cuh"

#include <algorithm>

namespace gridlasso {
namespace {

void *reserve(State &state, Growing &held, size_t bytes) {
    state.shared->bytes_held += held.reserve(bytes, "allocating the limits");
    return held.memory.get();
}

/* So many values of the homes' series are laid out in tiles at a time. */
constexpr size_t piece_values = size_t{1} << 22;

void send_series(const State &state, const gl_roster &roster, size_t households, const double *rows,
                 const double *device) {
    const size_t horizon = state.batch.horizon,
                 piece = gl_divide_up(piece_values / horizon, GL_TILE) * GL_TILE;
    for (size_t first = 0; rows != nullptr && first < households; first += piece) {
        const size_t count = std::min(piece, households - first);
        std::vector<double> tiles(gl_divide_up(count, GL_TILE) * GL_TILE * horizon);
        for (size_t k = 0; k < count; k++)
            for (size_t n = 0; n < horizon; n++)
                tiles[gl_tiled(k, n, horizon, GL_TILE)] =
                    rows[roster.order[first + k] * horizon + n];
        Sender sender(state);
        sender.send(device + first * horizon, tiles);
        sender.finish("loading the homes' series");
    }
}

/* Returns the homes as the device has them, in the order of the positions. */
gl_homes_view send_homes(State &state, size_t pool, const gl_roster &roster) {
    Batch &batch = state.batch;
    const gl_homes_view &given = roster.limits->homes;
    if (given.homes == nullptr)
        return given;
    if (given.own_use || given.tariffs != nullptr)
        batch.step_meters = static_cast<double *>(
            reserve(state, state.shared->step_meters,
                    batch.blocks * batch.scratch_bytes(sizeof(gl_step_meter))));
    std::vector<gl_home> homes(state.extents[pool].households);
    for (size_t position = 0; position < homes.size(); position++)
        homes[position] = given.homes[roster.order[position]];
    const std::vector<double> tariffs(
        given.tariffs, given.tariffs + given.tariff_count * gl_tariff_size(batch.horizon));
    const size_t series = gl_divide_up(homes.size(), GL_TILE) * GL_TILE * batch.horizon;
    const size_t demand = given.demand_kw != nullptr ? series : 0,
                 solar = given.solar_kw != nullptr ? series : 0;
    state.homes.resize(state.config.pools);
    const auto *memory = static_cast<double *>(reserve(
        state, state.homes[pool],
        (demand + solar + tariffs.size()) * sizeof(double) + homes.size() * sizeof(gl_home)));
    gl_homes_view sent = given;
    sent.demand_kw = demand > 0 ? memory : nullptr;
    sent.solar_kw = solar > 0 ? memory + demand : nullptr;
    sent.tariffs = tariffs.empty() ? nullptr : memory + demand + solar;
    sent.homes = reinterpret_cast<const gl_home *>(memory + demand + solar + tariffs.size());
    send_series(state, roster, homes.size(), given.demand_kw, sent.demand_kw);
    send_series(state, roster, homes.size(), given.solar_kw, sent.solar_kw);
    Sender sender(state);
    sender.send(sent.tariffs, tariffs);
    sender.send(sent.homes, homes);
    sender.finish("loading the homes");
    return sent;
}

} // namespace

/* Only the rows that reach into the horizon travel, in the order of the positions. */
void send_limits(State &state, size_t pool, const gl_roster &roster) {
    Batch &batch = state.batch;
    const gl_owners &given = *roster.limits;
    batch.step_limits =
        static_cast<double *>(reserve(state, state.shared->step_limits,
                                      batch.blocks * batch.scratch_bytes(sizeof(gl_step_limits))));
    if (given.owners == nullptr)
        return;
    const std::vector<gl_limit> common(given.common, given.common + batch.horizon);
    std::vector<gl_owner> owners(state.extents[pool].households);
    std::vector<gl_limit_row> rows;
    for (size_t position = 0; position < owners.size(); position++) {
        const gl_owner &owner = given.owners[roster.order[position]];
        owners[position] = owner;
        owners[position].first_row = static_cast<uint32_t>(rows.size());
        for (uint32_t k = 0; k < owner.rows; k++)
            rows.push_back(given.rows[owner.first_row + k]);
    }
    state.limits.resize(state.config.pools);
    gl_owners sent = given;
    sent.homes = send_homes(state, pool, roster);
    sent.common = static_cast<gl_limit *>(reserve(state, state.limits[pool],
                                                  common.size() * sizeof(gl_limit) +
                                                      owners.size() * sizeof(gl_owner) +
                                                      rows.capacity() * sizeof(gl_limit_row)));
    sent.owners = reinterpret_cast<const gl_owner *>(sent.common + common.size());
    sent.rows = reinterpret_cast<const gl_limit_row *>(sent.owners + owners.size());
    const std::vector<gl_owners> view = {sent};
    Sender sender(state);
    sender.send(sent.common, common);
    sender.send(sent.owners, owners);
    sender.send(sent.rows, rows);
    sender.send(batch.limits + pool, view);
    sender.finish("loading the limits");
}

} // namespace gridlasso
