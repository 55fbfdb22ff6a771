/* A network's state, for the files of this folder.
 *
 * Most constraints are far from their limits, and should cost nothing. So one is slack, with a
 * price of 0, until it is first exceeded, and tight from then on. The households that answer the
 * same price then make a zone: a feeder at which a tight constraint has a term, with all that lies
 * within it down to the next such. Zones form a tree. Its root has the remaining households, and
 * the pool's own cost is a constraint on the root.
 *
 *     network.c   the state, and what a pass comes to
 *     passes.c    having the feeders answer
 *     zones.c     the tree of zones
 *     ascent.c    whether a pass raised the dual function, and what it teaches of the zones
 *     steering.c  which zones move their centres, and which take part in the next pass
 *     plan.c      the prices that are best by the zones' models
 *     fronts.c    the linear systems of that search
 *     holding.c   proofs that a constraint cannot be held */
#ifndef GL_NETWORKS_INSIDE_H
#define GL_NETWORKS_INSIDE_H

#include "methods/common/move.h"
#include "methods/networks/networks.h"

typedef struct gl_zone gl_zone;

/* What some households' answers to a price come to. Their part in the dual function is `value`. */
typedef struct {
    double *flow;
    double value;    /* what they pay, with the proximal terms */
    double proximal; /* those terms */
    double bound;    /* the least that they could pay without them */
} gl_answer;

static inline double gl_loss_of(const gl_answer *answer) {
    return answer->value - answer->proximal - answer->bound;
}

/* One feeder's own households. */
typedef struct {
    gl_request *request;
    gl_zone *zone;
    gl_zone *headed; /* the memory for a zone that begins here, if one ever has */
    bool heads;      /* one does */
    double *sums;    /* the tallies and the flow of its last pass */
    gl_answer last;
    gl_answer base;   /* at the last prices that were accepted */
    double best_paid; /* penalty and friction, in the task's best schedule */
    bool runs;        /* in the pass under way, or the last */
    int latest;       /* a slot that holds its last pass's schedule */
    unsigned holders; /* the bits of all that do */
} gl_feeder;

/* It costs size * f(flow / size), where f is `cost`. */
typedef struct {
    gl_shared_cost cost;
    double size;
    double *price; /* within the pool's */
    bool tight;
    double overload, conjugate; /* in the last pass: that cost, and size * f*(price) rounded up */

    /* The rest is for one that is tight. */
    gl_zone *home;      /* the lowest zone that has all its terms within it */
    double *base;       /* the last price that was accepted */
    double *flow;       /* by the zones' models, at the present prices */
    double natural_rho; /* the largest of a zone that it has a term at */
    /* While prices are planned: the best so far, the side of its limits that each step is held to
     * or 0, the steps that are held, and the change of their prices. */
    double *best, *side, *change;
    uint32_t *held;
    size_t held_count;
} gl_constraint;

/* A zone's link to a constraint that has a term within it, and is at home there or above. */
typedef struct gl_link {
    gl_constraint *constraint;
    double factor;               /* of the term at this zone, or 0 */
    const struct gl_link *above; /* the parent's; NULL at the constraint's home */
    size_t offset;               /* of its held steps in the zone's front */
} gl_link;

/* See steering.c. */
typedef struct {
    double urgency, loss, proximal;
} gl_gap_parts;

#define GL_ZONE_MEMORY 0.25 /* the share of a zone's matrix that a pass usually keeps */

struct gl_zone {
    gl_zone *parent;
    size_t place, end; /* in the network's list, of itself and after the last zone within it */
    gl_link *links;    /* those that are at home here come first */
    size_t link_count, home_count;
    double households, within; /* its own, and with the zones within it */
    bool present;              /* in the tree of the stage under way */

    double *price; /* that its households answer */
    gl_answer last, base;
    double *curvature; /* of the last pass */

    /* Its model: the flow is base.flow - matrix * move, for a price that is the base's plus `move`.
     * `foreseen` is that, added up over the zones within it. */
    double *matrix, *move, *foreseen;
    double trust; /* the share of the matrix that the next pass keeps */
    bool stale;   /* the base is of other centres or another rho, and its value a lower bound */

    double rho, natural_rho;
    bool young;           /* it still has its parent's rho */
    int passes, patience; /* since rho last changed, and before it grows */
    int rejections;       /* in a row */
    bool moves_centres;   /* in the next pass */
    /* A zone that runs while its parent does not is the top of a group. Groups share no constraint
     * that moves, so each is planned and judged by itself. */
    bool runs, rejected;
    double promised; /* at a top: the dual function's rise by the models */

    /* For steering.c. */
    double urgency;          /* of the constraints that are at home here */
    gl_gap_parts within_gap; /* of its households, and of the zones within it */
    bool settled;
    /* For zones.c. */
    const gl_constraint *visitor;
    gl_link *visited;
    size_t homed, passing;
    /* For fronts.c. */
    uint32_t *steps, *step_places;
    size_t step_count, pivots, order;
    double *panel;
};

/* What follows the flow in the sums of such a pool, so over all ranks. */
typedef struct {
    double overload;
    double households_run;
} gl_network_sums;

typedef struct gl_network {
    const gl_engine *engine;
    gl_store *store;
    const gl_feeders *model;
    const gl_topology *topology;
    int threads;
    int centre_slot; /* the feeders' own */
    gl_feeder *feeders;
    double *feeder_sums;        /* theirs, one after another */
    gl_constraint *constraints; /* the pool's own cost, and then the topology's */
    double *flows;              /* of the last pass, by the topology's constraints */
    const gl_network_sums *sums;
    enum {
        GL_NETWORK_IDLE,      /* the next pass is as the pool's request says */
        GL_NETWORK_RESTARTED, /* the same, though the last pass is yet to be continued from */
        GL_NETWORK_PLANNED    /* each zone has been told its part in it */
    } phase;
    bool has_base;
    int idle_passes;   /* in which a part has run, since the gap was last cut */
    double marked_gap; /* that gap */

    gl_zone **zones; /* each followed by those within it; the root is the first */
    size_t zone_count;
    gl_link *links;
    size_t link_capacity;

    /* For passes.c. */
    double *buffers;
    size_t buffer_count, wave_first, wave_end;

    /* While prices are planned: the first failure. */
    gridlasso_code code;
    gridlasso_error *error;
} gl_network;

static inline size_t gl_feeder_sums_size(size_t horizon) { return GL_TALLIES + horizon; }

static inline bool gl_is_top(const gl_zone *zone) {
    return zone->runs && !(zone->parent && zone->parent->runs);
}

/* The ranks whose parts of a zone must be added up: only the root can have such. */
static inline const gridlasso_group *gl_ranks_of(const gl_network *network, const gl_zone *zone) {
    return zone->parent ? NULL : network->model->apart;
}

/* The constraints that are at home within a zone, one after another and then NULL. */
typedef struct {
    gl_zone *const *zone, *const *end;
    size_t link;
} gl_walk;

static inline gl_walk gl_walk_within(const gl_pool *pool, const gl_zone *top) {
    return (gl_walk){pool->network->zones + top->place, pool->network->zones + top->end, 0};
}

static inline gl_constraint *gl_next_constraint(gl_walk *w) {
    for (; w->zone < w->end; w->zone++, w->link = 0)
        if (w->link < (*w->zone)->home_count)
            return (*w->zone)->links[w->link++].constraint;
    return NULL;
}

/* network.c: sets this rank's part of the pool's sums from the feeders'. */
void gl_network_collect(gl_pool *pool);

/* passes.c: has the feeders that run answer their requests, and all take their copies. */
gridlasso_code gl_run_feeders(gl_pool *pools, size_t count, gridlasso_error *error);

/* zones.c */
/* Begins with the root alone. */
void gl_clear_zones(gl_pool *pool);
/* Makes the tree fit the tight constraints. A new zone takes after the one that it was part of.
 * Returns false without memory. */
bool gl_arrange_zones(gl_pool *pool);
/* Sets the zones' prices from the constraints'. */
void gl_price_zones(const gl_pool *pool);
/* Sets each zone's `last` or `base` from its feeders'. */
void gl_add_up_zones(const gl_pool *pool, bool base);

/* ascent.c */
/* Accepts or rejects each group's last pass, and corrects its models. */
gridlasso_code gl_judge_pass(gl_pool *pool, gridlasso_error *error);
/* Adds to the diagonal of a zone's matrix. */
void gl_damp(gl_zone *zone, size_t horizon, double curvature);

/* steering.c: starts afresh from the pool's request. Returns false without memory. */
bool gl_network_begin(gl_pool *pool);

/* plan.c */
/* Sets the moves, the foreseen flows and the constraints' flows within `top`, at the present
 * prices. Returns the rise of the dual function from the base. */
double gl_foresee(const gl_pool *pool, const gl_zone *top);
/* Moves the prices of every group. All ranks call this together. */
gridlasso_code gl_plan_prices(gl_pool *pool);
/* gl_group_sum, with a failure kept in the network. */
void gl_add_over_ranks(gl_network *network, const gridlasso_group *group, double *values,
                       size_t count);
/* Gives all ranks the first one's values. */
void gl_take_from_first(gl_network *network, const gridlasso_group *group, double *values,
                        size_t count);

/* fronts.c: turns the `change` of each constraint within `top` from the dual function's gradient at
 * its held steps into Newton's move there, or into NaN. Overwrites the zones' moves. */
void gl_solve_fronts(const gl_pool *pool, gl_zone *top);

#endif
