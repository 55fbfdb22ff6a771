/* Algorithm 1's parallel stage and consensus as the paper prints them, with v and lambda kept for
 * every household. Newton's method uses the same parallel stage around another point. */
#include "backends/reference/reference.h"

#include <stdlib.h>
#include <string.h>

#include "backends/reference/local.h"
#include "base/group.h"

#define NETTING_RESIDUE 2e-14
#define LEAST_BILLED_RHO 1e-7 /* of the owner's prices over full power */

typedef struct {
    size_t households;
    gl_roster roster;
    gl_worths worths;
    bool *charging; /* I rows of N: the stored directions */
    gl_battery *batteries;
    double *u[GL_MOST_SLOTS], *v, *lambda; /* I rows of 2N each */
} reference_pool;

typedef struct {
    gl_backend_config config;
    reference_pool *pools;
    gl_local local;
    double *point, *zero, *centre; /* 2N each */
} reference;

static void destroy(void *backend) {
    reference *self = backend;
    for (size_t p = 0; self->pools && p < self->config.pools; p++) {
        free(self->pools[p].batteries);
        free(self->pools[p].u[0]);
        free(self->pools[p].charging);
        gl_worths_free(&self->pools[p].worths);
    }
    free(self->pools);
    free(self->point);
    free(self->local.limits);
    free(self->local.meter);
    free(self->local.knots);
    free(self->local.basis);
    free(self);
}

static bool allocate(reference *self) {
    const size_t steps = self->config.horizon, size = 2 * steps;
    gl_local *local = &self->local;
    self->pools = gl_allocate_zeroed(self->config.pools, sizeof *self->pools);
    self->point = gl_allocate_zeroed(25 * steps, sizeof(double));
    local->limits = gl_allocate(steps, sizeof *local->limits);
    local->meter = gl_allocate(steps, sizeof *local->meter);
    local->knots = gl_allocate(2 * gl_knot_capacity(steps), sizeof *local->knots);
    local->basis = gl_allocate(size * size, sizeof(double));
    if (!self->pools || !self->point || !local->limits || !local->meter || !local->knots ||
        !local->basis)
        return false;
    self->zero = self->point + size;
    self->centre = self->zero + size;
    local->theta = self->centre + size;
    local->iterates = local->theta + steps;
    local->work = local->iterates + 6 * steps;
    local->vectors = local->work + 4 * steps;
    for (size_t p = 0; p < self->config.pools; p++) {
        reference_pool *held = &self->pools[p];
        held->households = self->config.households[p];
        held->batteries = gl_allocate(held->households, sizeof *held->batteries);
        held->u[0] =
            gl_allocate_zeroed(held->households, (self->config.slots + 2) * size * sizeof(double));
        held->charging = gl_allocate(held->households, steps * sizeof(bool));
        if (!held->batteries || !held->charging || !held->u[0] ||
            !gl_worths_create(&held->worths, held->households, held->households))
            return false;
        for (int slot = 1; slot < self->config.slots; slot++)
            held->u[slot] = held->u[slot - 1] + held->households * size;
        held->v = held->u[self->config.slots - 1] + held->households * size;
        held->lambda = held->v + held->households * size;
    }
    return true;
}

static gridlasso_code create(const gl_backend_config *config, void **backend,
                             gridlasso_error *error) {
    reference *self = gl_allocate_zeroed(1, sizeof *self);
    if (!self)
        return GL_NO_MEMORY(error, "the backend");
    self->config = *config;
    self->local = (gl_local){.steps = config->horizon, .step_hours = config->step_hours};
    if (!allocate(self)) {
        destroy(self);
        return GL_NO_MEMORY(error, "the schedules");
    }
    *backend = self;
    return GRIDLASSO_OK;
}

static gridlasso_code load(void *backend, size_t pool, const gl_roster *roster,
                           gl_battery_field first_field, gridlasso_error *error) {
    (void)first_field, (void)error;
    reference_pool *held = &((reference *)backend)->pools[pool];
    held->roster = *roster;
    for (size_t i = 0; i < held->households; i++)
        held->batteries[i] = roster->batteries[roster->order[i]];
    return GRIDLASSO_OK;
}

/* Entry j of a household's row of G = I A_i. */
static double coupling(const gl_battery *battery, size_t j) {
    return j % 2 == 0 ? 1 : -battery->discharge_efficiency;
}

/* Adds what u is more than the baseline, which for most households is 0. Returns what it pays. */
static double tally(const gl_request *request, const gl_local *local, double rho, const double *u,
                    const double *centre) {
    const gl_battery *battery = local->battery;
    const size_t size = 2 * local->steps;
    const gl_sums sums = gl_view_sums(request->sums, local->steps);
    gl_tallies *tallies = sums.tallies;
    double sum = 0, bill = 0;
    bool departs = false;
    for (size_t j = 0; j < size; j++) {
        const double baseline = local->meter[j / 2].baseline[j % 2];
        departs |= u[j] != baseline;
        sum += u[j] - baseline;
        bill += local->billed && j % 2 == 0 ? gl_local_extra_cost(local, j / 2, u + j) : 0;
        sums.flow[j / 2] += coupling(battery, j) * (u[j] - baseline);
        tallies->proximal += rho / 2 * (u[j] - centre[j]) * (u[j] - centre[j]);
        tallies->nonzero += (u[j] > 0) - (baseline > 0);
        const bool both = j % 2 == 1 && u[j - 1] > 0 && u[j] > 0;
        tallies->simultaneous += both;
        tallies->two_way += both ? u[j - 1] + u[j] : 0;
    }
    const double penalty = local->billed
                               ? bill
                               : request->terms.penalty * battery->weight *
                                     (request->terms.norm == 1 ? sum : sqrt(gl_dot(u, u, size)));
    tallies->penalty += penalty;
    tallies->active += departs;
    tallies->throughput += sum;
    return penalty + request->terms.friction * sum;
}

/* The powers that a stored schedule stands for: see GL_RESTING_MARK. */
static const double *from_stored(const gl_local *local, const double *stored, double *u) {
    for (size_t j = 0; j < 2 * local->steps; j++) {
        const bool own = stored[j - j % 2] + stored[j - j % 2 + 1] > 0;
        u[j] = !own                          ? local->meter[j / 2].baseline[j % 2]
               : stored[j] > GL_RESTING_MARK ? stored[j]
                                             : 0;
    }
    return u;
}

/* And back, in place. Returns whether the household is called. */
static bool to_stored(const gl_local *local, double *u) {
    bool called = false;
    for (size_t j = 0; j < 2 * local->steps; j++)
        called |= u[j] != local->meter[j / 2].baseline[j % 2];
    for (size_t n = 0; n < local->steps; n++, u += 2) {
        const double *baseline = local->meter[n].baseline;
        if (!called)
            u[0] = u[1] = 0;
        else if (u[0] + u[1] == 0 && baseline[0] + baseline[1] > 0)
            u[1] = GL_RESTING_MARK;
    }
    return called;
}

/* One power in place of two, with the same change of state. */
static void net(const gl_local *local, const double *centre, const double *price, double *u,
                bool *charging) {
    const double beta = local->battery->charge_efficiency;
    for (size_t n = 0; n < local->steps; n++) {
        const double gain = beta * centre[2 * n] - centre[2 * n + 1];
        u[2 * n] = gain > 0 ? gain / beta : 0;
        u[2 * n + 1] = gain < 0 ? -gain : 0;
    }
    gl_local_repair(local, NETTING_RESIDUE * local->battery->capacity_kwh / local->step_hours, u);
    for (size_t n = 0; n < local->steps; n++)
        charging[n] = u[2 * n] > 0 || (u[2 * n + 1] == 0 && price[n] <= 0);
}

/* The parallel stage for household i. */
static void respond(reference *self, const reference_pool *held, size_t i,
                    const gl_request *request) {
    const gl_terms *terms = &request->terms;
    const gl_battery *battery = &held->batteries[i];
    const size_t size = 2 * self->config.horizon;
    const double *centre =
        terms->centre == GL_IDLE ? self->zero : held->u[terms->centre] + i * size;
    double *u = held->u[terms->out] + i * size, *v = held->v + i * size,
           *lambda = held->lambda + i * size;
    const double sigma = terms->billed ? 0 : terms->penalty * battery->weight,
                 width = fmax(battery->max_charge_kw, battery->max_discharge_kw);
    double rho = terms->typical_kw > 0 && width > 0
                     ? terms->rho * terms->typical_kw / fmin(width, terms->useful_kw)
                     : terms->rho;
    const bool admm = terms->kind == GL_PASS_ADMM_FIRST || terms->kind == GL_PASS_ADMM;
    const gl_owners *owners = held->roster.limits;
    bool *charging = held->charging + i * self->config.horizon;
    const gl_owner *owner = owners->owners ? &owners->owners[held->roster.order[i]] : NULL;
    const bool obliged = owner && owner->obliged;

    const gl_home *home = terms->billed ? &owners->homes.homes[held->roster.order[i]] : NULL;
    if ((terms->members && !(held->worths.sets[i] & terms->members)) || (home && home->spared)) {
        memset(u, 0, size * sizeof *u);
        if (terms->kind == GL_PASS_WORTH)
            held->worths.worth[i] = 0;
        return;
    }
    self->local.battery = battery;
    self->local.billed = terms->billed;
    gl_local_limit(&self->local, self->config.terminal, owners, owner,
                   terms->directed ? charging : NULL);
    const double *tariff = home && owners->homes.tariffs
                               ? owners->homes.tariffs + home->tariff * gl_tariff_size(size / 2)
                               : NULL;
    const double owners_price = gl_local_price(
        &self->local, tariff, terms->penalty * battery->weight * self->config.step_hours);
    self->local.rho = rho = width > 0 ? fmax(rho, LEAST_BILLED_RHO * owners_price / width) : rho;
    centre = terms->billed ? from_stored(&self->local, centre, self->centre) : centre;
    if (terms->kind == GL_PASS_NET) {
        net(&self->local, centre, request->price, u, charging);
        tally(request, &self->local, 0, u, centre);
        to_stored(&self->local, u);
        return;
    }
    for (size_t j = 0; j < size; j++) {
        const double implied = -coupling(battery, j) *
                                   (request->price[j / 2] + self->local.meter[j / 2].export_price) -
                               (j % 2 == 1 ? self->local.wear : 0);
        if (terms->kind == GL_PASS_ADMM_FIRST) {
            v[j] = centre[j];
            lambda[j] = implied;
        }
        self->point[j] =
            admm ? v[j] + lambda[j] / rho : centre[j] + (implied - terms->friction) / rho;
    }
    self->local.projection = terms->projection;
    const gl_sums sums = gl_view_sums(request->sums, self->config.horizon);
    double bound = gl_local_respond(&self->local, terms->norm, sigma, terms->friction, rho,
                                    self->point, request->price, u);
    if (terms->billed && !obliged && !terms->directed &&
        bound > 0) /* by the rounding of the baseline */
        bound = 0;
    if (terms->kind == GL_PASS_WORTH)
        held->worths.worth[i] = obliged        ? GL_OBLIGED_WORTH
                                : width == 0   ? GL_ABSENT_WORTH
                                : isnan(bound) ? GL_LARGEST_VALUE * GL_LARGEST_VALUE
                                               : fmax(0, -bound);
    if (terms->kind != GL_PASS_WORTH || obliged)
        sums.tallies->bound += bound;
    for (size_t j = 0; admm && j < size; j++)
        lambda[j] += rho * (v[j] - u[j]);

    const double paid = tally(request, &self->local, rho, u, centre);
    const double stake =
        fmax(paid, (sigma + owners_price + terms->friction) * fmin(width, terms->useful_kw));
    if (terms->kind == GL_PASS_CURVATURE)
        gl_local_curvature(&self->local, terms->norm, sigma, rho, u, sums.curvature);
    const bool called = to_stored(&self->local, u);
    sums.tallies->indifferent +=
        !obliged && (terms->billed ? called : paid > 0) && -bound < GL_INDIFFERENCE * stake;
}

static gridlasso_code pass(void *backend, const gl_request *requests, gridlasso_error *error) {
    (void)error;
    reference *self = backend;
    const size_t size = 2 * self->config.horizon;
    for (size_t s = 0; s < self->config.section_count; s++) {
        const gl_section section = self->config.sections[s];
        const gl_request *request = &requests[s];
        const reference_pool *held = &self->pools[section.pool];
        for (size_t k = section.first * size;
             request->copy_from != request->copy_to && k < section.end * size; k++)
            held->u[request->copy_to][k] = held->u[request->copy_from][k];
        if (!request->active)
            continue;
        memset(request->sums, 0,
               gl_sums_size(self->config.horizon, self->config.method) * sizeof(double));
        for (size_t i = section.first; i < section.end; i++)
            respond(self, held, i, request);
    }
    return GRIDLASSO_OK;
}

/* The consensus: v minimises (I / 2) |A v - b|^2 + (rho / 2) |v - w|^2 for w = u - lambda / rho. By
 * Woodbury v = w - G' y / rho, where y = A v - b = (A w - b) / (1 + I A A' / rho). */
static gridlasso_code admm_consensus(void *backend, size_t pool, const gl_request *request,
                                     gl_consensus *consensus, gridlasso_error *error) {
    const reference *self = backend;
    const reference_pool *held = &self->pools[pool];
    const size_t steps = self->config.horizon, size = 2 * steps;
    const double rho = request->terms.rho, *u = held->u[request->terms.out];
    double *aw = memset(self->point, 0, (steps + 1) * sizeof(double)), *aat = aw + steps,
           *y = request->price;
    for (size_t k = 0; k < held->households * size; k++) {
        const double entry = coupling(&held->batteries[k / size], k) / request->households;
        aw[k % size / 2] += entry * (u[k] - held->lambda[k] / rho);
        if (k % size < 2)
            *aat += entry * entry;
    }
    GL_TRY(gl_group_sum(self->config.group, aw, steps + 1, error));
    for (size_t n = 0; n < steps; n++)
        y[n] = (aw[n] - request->wanted_flow[n]) / (1 + request->households * *aat / rho);

    double squares[2] = {0, 0};
    for (size_t k = 0; k < held->households * size; k++) {
        const double v =
            u[k] -
            (held->lambda[k] + coupling(&held->batteries[k / size], k) * y[k % size / 2]) / rho;
        squares[0] += (u[k] - v) * (u[k] - v);
        squares[1] += (v - held->v[k]) * (v - held->v[k]);
        held->v[k] = v;
    }
    GL_TRY(gl_group_sum(self->config.group, squares, 2, error));
    *consensus = (gl_consensus){sqrt(squares[0]), sqrt(squares[1])};
    return GRIDLASSO_OK;
}

static gridlasso_code shift(void *backend, size_t pool, int slot, gridlasso_error *error) {
    (void)error;
    const reference *self = backend;
    const size_t size = 2 * self->config.horizon;
    for (size_t i = 0; i < self->pools[pool].households; i++) {
        double *u = self->pools[pool].u[slot] + i * size;
        for (size_t j = 0; j < size; j++)
            u[j] = j + 2 < size ? u[j + 2] : 0;
    }
    return GRIDLASSO_OK;
}

static gridlasso_code copy_sample(void *backend, size_t pool, int slot, const void *sample,
                                  int sample_slot, gridlasso_error *error) {
    (void)error;
    const reference *self = backend;
    const reference_pool *held = &self->pools[pool],
                         *source = &((const reference *)sample)->pools[pool];
    const size_t size = 2 * self->config.horizon;
    for (size_t i = 0; i < held->households; i++)
        memcpy(held->u[slot] + i * size,
               source->households == 0
                   ? self->zero
                   : source->u[sample_slot] +
                         gl_stratum(i, held->households, source->households) * size,
               size * sizeof(double));
    return GRIDLASSO_OK;
}

static gridlasso_code copy_rows(const reference *self, size_t pool, int slot, const gl_rows *rows,
                                bool inward) {
    for (size_t k = 0; k < rows->count * rows->steps; k++) {
        double *u = self->pools[pool].u[slot] +
                    2 * (rows->positions[k / rows->steps] * self->config.horizon + k % rows->steps);
        if (inward) {
            u[0] = rows->charge_kw[k];
            u[1] = rows->discharge_kw[k];
        } else {
            rows->charge_kw[k] = u[0];
            rows->discharge_kw[k] = u[1];
        }
    }
    return GRIDLASSO_OK;
}

static gridlasso_code fetch(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error) {
    (void)error;
    return copy_rows(backend, pool, slot, rows, false);
}

static gridlasso_code store(void *backend, size_t pool, int slot, const gl_rows *rows,
                            gridlasso_error *error) {
    (void)error;
    return copy_rows(backend, pool, slot, rows, true);
}

static gridlasso_code add_powers(void *backend, const int *slots, double *sums,
                                 gridlasso_error *error) {
    (void)error;
    const reference *self = backend;
    const size_t steps = self->config.horizon;
    for (size_t p = 0; p < self->config.pools; p++, sums += 2 * steps)
        for (size_t k = 0; slots[p] != GL_IDLE && k < self->pools[p].households * 2 * steps; k++)
            sums[k % 2 * steps + k / 2 % steps] += self->pools[p].u[slots[p]][k];
    return GRIDLASSO_OK;
}

static gridlasso_code weigh(void *backend, size_t pool, const gl_choice *choice, gl_total *total,
                            gridlasso_error *error) {
    (void)error;
    const reference *self = backend;
    *total = gl_worths_weigh(&self->pools[pool].worths, choice, 1);
    return GRIDLASSO_OK;
}

static gridlasso_code enrol(void *backend, size_t pool, const gl_choice *choice, unsigned set,
                            gridlasso_error *error) {
    (void)error;
    gl_worths_enrol(&((const reference *)backend)->pools[pool].worths, choice, set);
    return GRIDLASSO_OK;
}

static gridlasso_code copy_worths(void *backend, size_t pool, const gl_worths *host, bool inward,
                                  gridlasso_error *error) {
    (void)error;
    gl_worths_copy(&((const reference *)backend)->pools[pool].worths, host, inward);
    return GRIDLASSO_OK;
}

static void describe(gridlasso_device_callback visit, void *context) {
    visit(&(gridlasso_device){sizeof(gridlasso_device), "reference", 0, true,
                              "plain C on one thread, for checking"},
          context);
}

const gl_backend gl_reference_backend = {.name = "reference",
                                         .describe = describe,
                                         .create = create,
                                         .destroy = destroy,
                                         .load = load,
                                         .pass = pass,
                                         .shift = shift,
                                         .copy_sample = copy_sample,
                                         .fetch = fetch,
                                         .store = store,
                                         .add_powers = add_powers,
                                         .weigh = weigh,
                                         .enrol = enrol,
                                         .copy_worths = copy_worths,
                                         .admm_consensus = admm_consensus};
