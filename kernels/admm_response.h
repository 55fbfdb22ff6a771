/* A household's part in the paper's Algorithm 1: its response, with any of the three projections,
 * and the update of its multiplier. The copy v is never stored, since the consensus left it at
 * centre - drift / previous rho, where drift = lambda + G' price. */
#ifndef GL_ADMM_RESPONSE_H
#define GL_ADMM_RESPONSE_H

#include "project_iterative.h"
#include "response.h"

/* One step of the stored multiplier lambda. */
typedef struct {
    GL_CELL(charge);
    GL_CELL(discharge);
} gl_multiplier;

typedef struct {
    gl_multiplier *multiplier;
    gl_iterate *iterate; /* scratch, for the iterative projections only */
} gl_admm_memory;

GL_KERNEL gl_pair gl_drift(const gl_household *h, const gl_terms *terms, const double *price,
                           const gl_multiplier *multiplier, int n) {
    gl_pair drift = {ZERO, ZERO};
    if (terms->kind == GL_PASS_ADMM) {
        drift.c = multiplier[n].charge + price[n];
        drift.d = multiplier[n].discharge - h->gamma * price[n];
    }
    return drift;
}

/* rho * v + lambda */
GL_KERNEL gl_pair gl_admm_pull(const gl_household *h, const gl_terms *terms, const double *price,
                               gl_schedule centre, const gl_multiplier *multiplier, lanes rho,
                               int n) {
    gl_pair pull = gl_pull(h, price, centre, rho, n);
    if (terms->kind == GL_PASS_ADMM) {
        const gl_pair drift = gl_drift(h, terms, price, multiplier, n);
        pull.c += (1.0 - terms->rho / terms->previous_rho) * drift.c;
        pull.d += (1.0 - terms->rho / terms->previous_rho) * drift.d;
    }
    return pull;
}

/* The multiplier's update, and the sums from which the consensus gets its price and residuals
 * without another visit to the households. Padding has gamma = 0 and is left out. */
GL_KERNEL void gl_update_multiplier(const gl_household *h, const gl_terms *terms,
                                    const double *price, gl_schedule centres,
                                    gl_multiplier *multiplier, lanes *tally) {
    const lane_mask real = positive(h->gamma);
    const double rho = terms->rho;
    lanes primal = ZERO, dual = ZERO;
    for (int n = 0; n < h->steps; n++) {
        gl_scratch *s = &h->at[n];
        const gl_pair centre = gl_read(centres, n);
        const gl_pair drift = gl_drift(h, terms, price, multiplier, n);
        const gl_pair pull = gl_admm_pull(h, terms, price, centres, multiplier, splat(rho), n);
        const gl_pair v = {centre.c - drift.c / terms->previous_rho,
                           centre.d - drift.d / terms->previous_rho};
        const gl_pair lambda = {pull.c - rho * s->c, pull.d - rho * s->d};
        const gl_pair gap = {(lambda.c + price[n]) / rho, (lambda.d - h->gamma * price[n]) / rho};
        const gl_pair move = {s->c - gap.c - v.c, s->d - gap.d - v.d};
        multiplier[n].charge = lambda.c;
        multiplier[n].discharge = lambda.d;
        s->copy_flow = only(real, gl_flow(h, v.c, v.d));
        s->drift_flow = only(real, rho * gl_flow(h, gap.c, gap.d));
        primal += gap.c * gap.c + gap.d * gap.d;
        dual += move.c * move.c + move.d * move.d;
    }
    tally[GL_ADMM_GAIN] += only(real, 1.0 + h->gamma * h->gamma);
    tally[GL_ADMM_PRIMAL] += only(real, primal);
    tally[GL_ADMM_DUAL] += only(real, dual);
}

/* As gl_respond. A plain pass, which certifies, leaves the multiplier alone. */
GL_KERNEL lane_mask gl_respond_in_admm(gl_household *h, const gl_terms *terms, const double *price,
                                       const gl_household_memory *memory, gl_admm_memory admm,
                                       lane_mask priced_out, lanes *tally) {
    gl_unpack(h, memory->battery);
    gl_own_terms own = gl_take_terms(h, terms, memory->battery);
    for (int n = 0; n < h->steps; n++)
        gl_load_step(h, n,
                     gl_admm_pull(h, terms, price, memory->centre, admm.multiplier, own.rho, n),
                     gl_read(memory->guess, n), &own);
    gl_wake(h, memory->battery, priced_out, &own);
    lane_mask acting = h->awake & below(own.radial, root(own.pull_squares));
    if (terms->projection == GRIDLASSO_PROJECTION_EXACT)
        acting = gl_respond_exactly(h, terms, price, &own, tally).acting;
    else if (any_lane(acting))
        gl_respond_iteratively(h, admm.iterate, terms->projection, own.radial / own.rho);
    gl_make_feasible(h, acting);
    if (gl_is_admm(terms))
        gl_update_multiplier(h, terms, price, memory->centre, admm.multiplier, tally);
    return gl_store(h, terms, memory, acting, own.rho, tally);
}

#endif
