/* A household's part in the paper's Algorithm 1: its response, with any of the three projections,
 * and the update of its multiplier. The copy v is never stored, since the consensus left it at
 * centre - drift / previous rho, where drift = lambda + G' price. */
#ifndef GL_ADMM_RESPONSE_H
#define GL_ADMM_RESPONSE_H

#include "project_iterative.h"
#include "response.h"

typedef struct {
    gl_power *multiplier; /* lambda */
    gl_iterate *iterate;  /* scratch, for the iterative projections only */
} gl_admm_memory;

GL_KERNEL gl_pair gl_drift(const gl_household *h, const gl_terms *terms, const double *price,
                           const gl_power *multiplier, int n) {
    gl_pair drift = {ZERO, ZERO};
    if (terms->kind == GL_PASS_ADMM) {
        drift.c = multiplier[n].charge + price[n];
        drift.d = multiplier[n].discharge - h->gamma * price[n];
    }
    return drift;
}

/* rho * v + lambda */
GL_KERNEL gl_pair gl_admm_pull(const gl_household *h, const gl_terms *terms, const double *price,
                               const gl_power *centre, const gl_power *multiplier, lanes rho,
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
                                    const double *price, const gl_power *centres,
                                    gl_power *multiplier, lanes *tally) {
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
    lanes squares = ZERO;
    for (int n = 0; n < h->steps; n++)
        squares += gl_set_pull(
            h, n, gl_admm_pull(h, terms, price, memory->centre, admm.multiplier, own.rho, n),
            own.linear);
    gl_wake(h, memory, priced_out, squares, &own);
    lane_mask acting = own.awake & below(own.radial, own.pull_norm);
    if (terms->projection == GRIDLASSO_PROJECTION_EXACT)
        acting = gl_respond_exactly(h, terms, price, &own, tally);
    else if (any_lane(acting))
        gl_respond_iteratively(h, admm.iterate, terms->projection, own.radial / own.rho);
    gl_make_feasible(h, acting);
    if (gl_is_admm(terms))
        gl_update_multiplier(h, terms, price, memory->centre, admm.multiplier, tally);
    return gl_store(h, terms, memory, own.rho, tally);
}

#endif
