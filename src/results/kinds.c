#include "results/kinds.h"

#include <stdlib.h>

#include "base/group.h"
#include "solver/solver.h"

enum { PIECE_VALUES = 1 << 16 };

static void add_traits(gl_traits *sums, const gl_traits *more) {
    sums->batteries += more->batteries;
    sums->capacity_kwh += more->capacity_kwh;
    sums->max_charge_kw += more->max_charge_kw;
    sums->max_discharge_kw += more->max_discharge_kw;
    sums->soc_kwh += more->soc_kwh;
    sums->round_trip += more->round_trip;
    sums->weight += more->weight;
}

static void add_kind(gl_kinds *kinds, gl_kind more) {
    if (kinds->count > GL_MOST_KINDS)
        return;
    for (gl_kind *kind = kinds->kinds; kind < kinds->kinds + kinds->count; kind++) {
        if (kind->capacity_kwh == more.capacity_kwh && kind->max_charge_kw == more.max_charge_kw &&
            kind->max_discharge_kw == more.max_discharge_kw) {
            kind->batteries += more.batteries;
            kind->used += more.used;
            return;
        }
    }
    size_t at = kinds->count++;
    if (at == GL_MOST_KINDS)
        return;
    for (; at > 0 && kinds->kinds[at - 1].capacity_kwh < more.capacity_kwh; at--)
        kinds->kinds[at] = kinds->kinds[at - 1];
    kinds->kinds[at] = more;
}

void gl_kinds_add(gl_kinds *kinds, const gl_battery *b, bool used) {
    const gl_traits traits = {1,
                              b->capacity_kwh,
                              b->max_charge_kw,
                              b->max_discharge_kw,
                              b->soc_kwh,
                              b->charge_efficiency * b->discharge_efficiency,
                              b->weight};
    if (b->max_charge_kw + b->max_discharge_kw == 0)
        return;
    add_traits(&kinds->all, &traits);
    if (used)
        add_traits(&kinds->used, &traits);
    add_kind(kinds, (gl_kind){b->capacity_kwh, b->max_charge_kw, b->max_discharge_kw, 1, used});
}

static gridlasso_code survey(gl_kinds *kinds, const gridlasso_solver *solver, double *kw,
                             gridlasso_error *error) {
    const size_t steps = solver->window.horizon, piece = PIECE_VALUES / steps;
    for (size_t first = 0; first < solver->fleet.households; first += piece) {
        const size_t count = gl_min_size(piece, solver->fleet.households - first);
        GL_TRY(gl_solver_fetch(solver, first, count, steps, kw, kw + PIECE_VALUES, error));
        for (size_t i = 0; i < count; i++) {
            bool used = false;
            for (size_t at = i * steps; at < (i + 1) * steps; at++)
                used |= kw[at] + kw[PIECE_VALUES + at] > 0;
            gl_kinds_add(kinds, &solver->fleet.batteries[first + i], used);
        }
    }
    return GRIDLASSO_OK;
}

static void merge(gl_kinds *kinds, const gl_kinds *more) {
    add_traits(&kinds->all, &more->all);
    add_traits(&kinds->used, &more->used);
    if (more->count > GL_MOST_KINDS)
        kinds->count = more->count;
    for (size_t k = 0; k < gl_min_size(more->count, GL_MOST_KINDS); k++)
        add_kind(kinds, more->kinds[k]);
}

gridlasso_code gl_kinds_find(gl_kinds *kinds, gridlasso_solver *solver, gridlasso_error *error) {
    gl_kinds own = *kinds = (gl_kinds){0};
    char *all = NULL;
    size_t bytes = 0;
    double *kw = gl_allocate(PIECE_VALUES, 2 * sizeof *kw);
    const gridlasso_code code =
        kw ? survey(&own, solver, kw, error) : GL_NO_MEMORY(error, "the schedule");
    free(kw);
    GL_TRY(code);
    GL_TRY(gl_group_gather(solver->setup.settings.group, &own, sizeof own, &all, &bytes, error));
    for (size_t at = 0; at < bytes; at += sizeof own)
        merge(kinds, (const gl_kinds *)(all + at));
    free(all);
    return GRIDLASSO_OK;
}
