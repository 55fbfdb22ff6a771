/* Owners' limits on the device. Their memory is taken when a pool first needs it. */
#include "backends/cuda/state.cuh"

namespace gridlasso {
namespace {

void *reserve(State &state, Growing &held, size_t bytes) {
    state.shared->bytes_held += held.reserve(bytes, "allocating the limits");
    return held.memory.get();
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
