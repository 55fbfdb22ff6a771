#include "solver/owners_side.h"

#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "model/profile.h"
#include "model/settlement.h"

typedef struct {
    uint32_t *positions, *called; /* of a piece; the second are households */
    gl_settlement request;
    double *sums; /* the charging powers by step beyond the baseline's, the discharging ones, the
                     cost */
    double largest;
} survey;

static bool is_stored(const double *charge_kw, const double *discharge_kw, size_t steps) {
    for (size_t n = 0; n < steps; n++)
        if (charge_kw[n] + discharge_kw[n] > 0)
            return true;
    return false;
}

/* Moves the rows of the homes that are called to the front. */
static void keep_called(survey *s, const uint32_t *households, size_t count) {
    gl_settlement *r = &s->request;
    r->count = 0;
    for (size_t row = 0, at = 0; row < count; row++, at += r->steps) {
        if (!is_stored(r->charge_kw + at, r->discharge_kw + at, r->steps)) {
            s->largest = fmax(s->largest, 0);
            continue;
        }
        memmove(r->charge_kw + r->count * r->steps, r->charge_kw + at, r->steps * sizeof(double));
        memmove(r->discharge_kw + r->count * r->steps, r->discharge_kw + at,
                r->steps * sizeof(double));
        s->called[r->count++] = households[row];
    }
}

static void add_called(survey *s) {
    const gl_settlement *r = &s->request;
    for (size_t row = 0; row < r->count; row++) {
        const double extra = r->accounts[row].bill_after - r->accounts[row].bill_before;
        s->sums[2 * r->steps] += extra;
        s->largest = fmax(s->largest, extra);
        for (size_t n = 0, at = row * r->steps; n < r->steps; n++, at++) {
            const double baseline = r->baseline_kw[at], charged = baseline > 0 ? baseline : 0;
            s->sums[n] += r->charge_kw[at] - charged;
            s->sums[r->steps + n] += r->discharge_kw[at] - (charged - baseline);
        }
    }
}

/* In the backend's order, in which neighbours share their memory. */
static gridlasso_code go_through(survey *s, const gl_batch *batch, size_t problem,
                                 const gl_fleet *fleet, size_t piece, gridlasso_error *error) {
    const gl_settlement *r = &s->request;
    for (size_t first = 0; first < fleet->households; first += piece) {
        const size_t count = gl_min_size(piece, fleet->households - first);
        for (size_t row = 0; row < count; row++)
            s->positions[row] = (uint32_t)(first + row);
        GL_TRY(gl_batch_fetch(
            batch, problem, (gl_rows){s->positions, count, r->steps, r->charge_kw, r->discharge_kw},
            error));
        keep_called(s, fleet->order + first, count);
        GL_TRY(gl_fleet_settle(fleet, r, error));
        add_called(s);
    }
    GL_TRY(gl_group_sum(gl_batch_config(batch)->group, s->sums, 2 * r->steps + 1, error));
    return gl_group_max(gl_batch_config(batch)->group, &s->largest, error);
}

gridlasso_code gl_describe_owners(const gl_batch *batch, size_t problem, const gl_fleet *fleet,
                                  gridlasso_result *result, gridlasso_error *error) {
    if (!gl_homes_billed(&fleet->homes))
        return GRIDLASSO_OK;
    const size_t steps = fleet->limits.horizon, piece = gl_settlement_piece(fleet, steps),
                 values = piece * steps;
    double *memory = gl_allocate(3 * values + 2 * steps + 1, sizeof *memory);
    uint32_t *numbers = gl_allocate(2 * piece, sizeof *numbers);
    gl_account *accounts = gl_allocate(piece, sizeof *accounts);
    gridlasso_code code =
        memory && numbers && accounts ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the owners' costs");
    if (!code) {
        survey s = {numbers,
                    numbers + piece,
                    {.households = numbers + piece,
                     .steps = steps,
                     .charge_kw = memory,
                     .discharge_kw = memory + values,
                     .baseline_kw = memory + 2 * values,
                     .accounts = accounts},
                    memset(memory + 3 * values, 0, (2 * steps + 1) * sizeof *memory),
                    -INFINITY};
        code = go_through(&s, batch, problem, fleet, piece, error);
        result->owners_cost = s.sums[2 * steps];
        result->largest_owner_cost = s.largest;
        if (fleet->homes.own_use) {
            gl_add_multiple(s.sums, 1, fleet->baseline.charge_kw, steps);
            gl_add_multiple(s.sums + steps, 1, fleet->baseline.discharge_kw, steps);
            result->opposed_kwh =
                fleet->step_hours * fmax(0, gl_opposed_kw(s.sums, s.sums + steps, steps));
        }
    }
    free(memory);
    free(numbers);
    free(accounts);
    return code;
}
