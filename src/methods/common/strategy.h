/* How Newton's method steers rho and its matrix, for a fleet without feeders. price/price.h
 * explains rho, the centres and the loss. The numbers come from bench/tune_constants.py. They
 * affect the speed alone: the certificate holds whatever they are. */
#ifndef GL_STRATEGY_H
#define GL_STRATEGY_H

#include "base/base.h"
#include "terms.h"

typedef struct {
    /* The first rho, as a multiple of the price over a battery's power: with nothing to start from,
     * after a sample, after an earlier solve, and at least so much in a degenerate fleet. */
    double cold_rho, sampled_rho, warm_rho, degenerate_rho;
    /* What is left of rho when the centres move, by the passes that the price took to settle. */
    double shrink_after_few, shrink_after_some, shrink_after_many;
    /* But rho does not shrink if the centres' last move cut the loss to this share of what it was,
     * or if the loss is below this share of the gap that is allowed. */
    double enough_progress, harmless_loss;
    /* The price has settled once the mismatch is below these multiples of the proximal terms and of
     * the loss. */
    double settled_mismatch, settled_loss;
    /* The share of the matrix that a pass keeps: in a small fleet, in a large one, and of a
     * sample's.
     */
    double memory, smooth_memory, sample_memory;
    double caution;        /* a small fleet's curvatures are multiplied by this */
    double rejected_share; /* of the curvature at a rejected price, which is added to the matrix */
    /* A fleet is degenerate if its households are indifferent in this many directions each. */
    double degenerate_directions;
    /* A sample is solved to this gap over its size, which is about its sampling error. */
    double sample_gap, degenerate_sample_gap;
    /* A degenerate fleet's sample of this size is a better start than its own last answer. */
    double telling_sample;
} gl_strategy;

const gl_strategy *gl_strategy_for(const gl_terms *terms);

/* Whether a price has settled, given the two parts of a pass's gap and its proximal terms. */
bool gl_has_settled(const gl_terms *terms, double mismatch, double loss, double proximal);

/* The pace of the centres of some households. */
typedef struct {
    int passes;     /* since the centres last moved */
    int patience;   /* passes before rho grows */
    int rejections; /* of a move, in a row */
} gl_pace;

/* A degenerate fleet whose price does not settle needs a larger rho, and so gets one sooner. */
gl_pace gl_first_pace(bool degenerate);

typedef enum { GL_GO_ON, GL_MOVE_CENTRES, GL_RAISE_RHO } gl_turn;

/* Counts a pass, and says what is to follow. Once the price has settled, the centres move and rho
 * shrinks, though not below a share of `natural_rho`, the price over a battery's power. If the
 * price does not settle within the patience, the answers are too jumpy to aim at, and rho grows.
 * The patience grows with it, so that shrinking and growing cannot take turns for ever. */
gl_turn gl_steer(gl_pace *pace, const gl_terms *terms, bool settled, double natural_rho,
                 double *rho);

#define GL_SMALLEST_RHO                                                                            \
    1e-8 /* relative; a household's powers carry an error of about 1e-16 / rho */
#define GL_RHO_GROWTH 8.0
#define GL_POSITIVE_RHO 1e-30
/* A valuation wants each household's very best gain, so its rho is only this share of the natural
 * one. The worths are too high by about as much. */
#define GL_VALUATION_RHO 1e-8
#define GL_VALUE_ROUNDING 1e-14 /* a smaller loss in the dual function is none */

/* The shares of the matrix and of a pass's mean curvature that make the next matrix. */
typedef struct {
    double keep, take;
} gl_blend;

/* The blend after a pass of that many households. `trust` is the share of the old matrix to keep,
 * unless the move was rejected. */
gl_blend gl_blend_after(gl_pace *pace, const gl_terms *terms, bool rejected, double trust,
                        double responders);
/* The trust for their next pass. */
double gl_usual_trust(const gl_terms *terms, double responders);

#endif
