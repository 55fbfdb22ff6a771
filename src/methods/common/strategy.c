#include "methods/common/strategy.h"

#ifdef GL_TUNABLE /* a build in which bench/tune_constants.py can change them */
#define CONSTANTS GRIDLASSO_API
#else
#define CONSTANTS static const
#endif

CONSTANTS gl_strategy norm_1_strategy = {
    .cold_rho = 1.7,
    .sampled_rho = 3,
    .warm_rho = 1.5,
    .degenerate_rho = 0.003,
    .shrink_after_few = 0.3,
    .shrink_after_some = 0.45,
    .shrink_after_many = 0.6,
    .enough_progress = 0.02,
    .harmless_loss = 0.5,
    .settled_mismatch = 2,
    .settled_loss = 4,
    .memory = 0.33,
    .smooth_memory = 0.3,
    .sample_memory = 0.12,
    .caution = 0.95,
    .rejected_share = 0.4,
    .degenerate_directions = 1.6,
    .sample_gap = 0.02,
    .degenerate_sample_gap = 0.0004,
    .telling_sample = 100,
};

/* The 2-norm has curvature of its own, so it needs much less of rho's. */
CONSTANTS gl_strategy norm_2_strategy = {
    .cold_rho = 1.1,
    .sampled_rho = 0.006,
    .warm_rho = 0.014,
    .degenerate_rho = 0.02,
    .shrink_after_few = 0.22,
    .shrink_after_some = 0.24,
    .shrink_after_many = 0.3,
    .enough_progress = 0.02,
    .harmless_loss = 0.3,
    .settled_mismatch = 100,
    .settled_loss = 2,
    .memory = 0.28,
    .smooth_memory = 0.1,
    .sample_memory = 0.1,
    .caution = 0.9,
    .rejected_share = 0.3,
    .degenerate_directions = 2,
    .sample_gap = 0.02,
    .degenerate_sample_gap = 0.001,
    .telling_sample = 500,
};

/* Homes on one tariff all switch at the same price, so their number smooths nothing. */
CONSTANTS gl_strategy billed_strategy = {
    .cold_rho = 1.8,
    .sampled_rho = 1.7,
    .warm_rho = 1.4,
    .degenerate_rho = 0.039,
    .shrink_after_few = 0.29,
    .shrink_after_some = 0.6,
    .shrink_after_many = 0.77,
    .enough_progress = 0.016,
    .harmless_loss = 0.39,
    .settled_mismatch = 2.2,
    .settled_loss = 4.2,
    .memory = 0.33,
    .smooth_memory = 0.27,
    .sample_memory = 0.17,
    .caution = 1.1,
    .rejected_share = 0.37,
    .degenerate_directions = 2.5,
    .sample_gap = 0.013,
    .degenerate_sample_gap = 0.0004,
    .telling_sample = 200,
};

#define SMOOTH_FLEET 2000 /* from this size on, one pass's curvature is a good estimate */
enum {
    FEW_PASSES = 2,
    SOME_PASSES = 6,
    FIRST_PATIENCE = 12,
    DEGENERATE_PATIENCE = 6,
    GENTLE_REJECTIONS = 2
};

const gl_strategy *gl_strategy_for(const gl_terms *terms) {
    if (terms->billed)
        return &billed_strategy;
    return terms->norm == 1 ? &norm_1_strategy : &norm_2_strategy;
}

bool gl_has_settled(const gl_terms *terms, double mismatch, double loss, double proximal) {
    return mismatch < gl_strategy_for(terms)->settled_mismatch * proximal &&
           mismatch < gl_strategy_for(terms)->settled_loss * loss;
}

gl_pace gl_first_pace(bool degenerate) {
    return (gl_pace){.patience = degenerate ? DEGENERATE_PATIENCE : FIRST_PATIENCE};
}

static double shrink_after(const gl_strategy *tuned, int passes) {
    if (passes <= FEW_PASSES)
        return tuned->shrink_after_few;
    return passes <= SOME_PASSES ? tuned->shrink_after_some : tuned->shrink_after_many;
}

gl_turn gl_steer(gl_pace *pace, const gl_terms *terms, bool settled, double natural_rho,
                 double *rho) {
    const int passes = ++pace->passes;
    if (!settled && passes < pace->patience)
        return GL_GO_ON;
    pace->passes = 0;
    if (settled) {
        *rho = fmax(fmin(*rho, GL_SMALLEST_RHO * natural_rho),
                    *rho * shrink_after(gl_strategy_for(terms), passes));
        return GL_MOVE_CENTRES;
    }
    *rho *= GL_RHO_GROWTH;
    pace->patience += pace->patience / 2;
    return GL_RAISE_RHO;
}

/* Doubling the matrix halves the move, so a run of rejections ends. */
gl_blend gl_blend_after(gl_pace *pace, const gl_terms *terms, bool rejected, double trust,
                        double responders) {
    pace->rejections = rejected ? pace->rejections + 1 : 0;
    if (rejected)
        return (gl_blend){pace->rejections > GENTLE_REJECTIONS ? 2 : 1,
                          gl_strategy_for(terms)->rejected_share};
    return (gl_blend){trust, (responders >= SMOOTH_FLEET ? 1 : gl_strategy_for(terms)->caution) *
                                 (1 - trust)};
}

double gl_usual_trust(const gl_terms *terms, double responders) {
    return responders >= SMOOTH_FLEET ? gl_strategy_for(terms)->smooth_memory
                                      : gl_strategy_for(terms)->memory;
}
