/* The proximal method of multipliers, with semismooth Newton steps on the price.
 *
 * When rho is small the dual function is full of kinks, and the curvature at one price says little
 * of the next. So the Newton matrix has a memory: it is a running mean of the passes' curvatures,
 * stiffened wherever a step met more resistance than it predicted. A step that loses ground is
 * taken again with the stiffer matrix, which slides along the kink where a line search would stop
 * at it. */

#include <string.h>

#include "methods/task.h"

/* The numbers here were tuned on real demand, over fleets of 50 to 10,000. They affect the
 * speed alone: the certificate holds whatever they are. */
typedef struct {
    double cold_rho, sampled_rho, warm_rho; /* see first_rho */
    double shrink[3];                       /* of rho, after a short, middling or long inner loop */
    double settled;                         /* mismatch over proximal terms at which centres move */
    double memory;                          /* the share of the matrix that a pass keeps */
} strategy;

/* The 2-norm has curvature of its own, so it needs much less of rho's. */
static const strategy strategies[2] = {{1.5, 3, 1.5, {0.25, 0.45, 0.6}, 3, 0.5},
                                       {1, 0.03, 0.01, {0.1, 0.1, 0.3}, 100, 0.3}};

#define SETTLED_LOSS 5.0  /* nor do centres move while the mismatch is the bulk of the gap */
#define SMALLEST_RHO 1e-8 /* relative; a household's powers carry an error of about 1e-16 / rho */
#define RHO_GROWTH 8.0
#define SMOOTH_FLEET 2000 /* from this size on, one pass's curvature is a good estimate */
#define CAUTION 1.3       /* below it, curvatures count for this much more */
#define SMOOTH_MEMORY 0.3
#define SAMPLE_MEMORY 0.25
#define REJECTED_SHARE 0.3
enum { FIRST_PATIENCE = 12 };

/* LAPACK: Cholesky factorisation and solve, packed. */
void dppsv_(const char *triangle, const int *order, const int *right_sides, double *matrix,
            double *right_side, const int *stride, int *info, size_t triangle_length);

void gl_newton_step_on_host(gl_request *request, size_t horizon, double *scratch) {
    double *step = memcpy(scratch, request->gradient, horizon * sizeof *scratch);
    double *factor =
        memcpy(step + horizon, request->matrix, gl_packed_size(horizon) * sizeof *scratch);
    const int order = (int)horizon, one = 1;
    int info = 0;
    dppsv_("U", &order, &one, factor, step, &order, &info, 1);
    for (size_t n = 0; n < horizon; n++)
        request->price[n] += info == 0 ? step[n] : request->safe_length * request->gradient[n];
    request->matrix = NULL;
}

/* matrix = identity + keep * (matrix - identity) + take * the last pass's H. */
static void blend(const gl_task *task, double keep, double take) {
    const gl_request *request = task->request;
    const double *curvature = request->sums + GL_TALLIES + task->horizon;
    double *matrix = task->newton.matrix;
    take /= request->fleet_size;
    for (size_t i = 0; i < gl_packed_size(task->horizon); i++)
        matrix[i] = (keep > 0 ? keep * matrix[i] : 0) + take * curvature[i];
    for (size_t n = 0; n < task->horizon; n++)
        matrix[gl_packed_size(n) + n] += 1 - keep;
}

/* If the gradient fell by more along `step` than the matrix predicts, a symmetric rank-one update
 * makes up the difference. Overwrites `fall`. */
static void stiffen(const gl_task *task, const double *step, double *fall) {
    const size_t horizon = task->horizon;
    const double met = gl_dot(step, fall, horizon);
    double *row = task->newton.matrix;
    for (size_t n = 0; n < horizon; row += ++n) {
        fall[n] -= gl_dot(row, step, n + 1);
        for (size_t j = 0; j < n; j++)
            fall[j] -= row[j] * step[n];
    }
    const double surplus = gl_dot(step, fall, horizon);
    if (!(met > 0 && surplus > 0.1 * met))
        return;
    row = task->newton.matrix;
    for (size_t n = 0; n < horizon; row += ++n) {
        const double weight = fall[n] / surplus;
        for (size_t j = 0; j <= n; j++)
            row[j] += weight * fall[j];
    }
}

void gl_newton_shift(gl_task *task) {
    double *matrix = task->newton.matrix;
    for (size_t n = 0; n + 1 < task->horizon; n++)
        memmove(matrix + gl_packed_size(n), matrix + gl_packed_size(n + 1) + 1,
                (n + 1) * sizeof *matrix);
    memset(matrix + gl_packed_size(task->horizon - 1), 0, (task->horizon - 1) * sizeof *matrix);
}

/* rho is a price over a power. */
static double rho_for(const gl_task *task, const double *price) {
    return sqrt(gl_dot(price, price, task->horizon) / (double)task->horizon) / task->typical_kw;
}

static const strategy *strategy_of(const gl_task *task) { return &strategies[task->norm - 1]; }

/* The larger the fleet, the more its kinks average out, and the smaller a rho it can start with. */
static double first_rho(const gl_task *task, const gl_task *sample) {
    const gl_request *request = task->request;
    const double idle = rho_for(task, request->target);
    if (task->start == GL_START_COLD && !sample)
        return strategy_of(task)->cold_rho * idle;
    const double factor =
        task->start == GL_START_COLD ? strategy_of(task)->sampled_rho : strategy_of(task)->warm_rho;
    const double rho =
        factor * fmax(rho_for(task, request->price), 0.3 * idle) / request->fleet_size;
    return sample && sample->status != GRIDLASSO_OPTIMAL ? fmax(rho, sample->request->terms.rho)
                                                         : rho;
}

void gl_newton_begin(gl_task *task, const gl_task *sample) {
    gl_terms *terms = &task->request->terms;
    gl_newton_state *state = &task->newton;
    const bool warm = task->start == GL_START_WARM;
    terms->kind = GL_PASS_CURVATURE;
    terms->projection = GRIDLASSO_PROJECTION_EXACT;
    terms->typical_kw = task->typical_kw;
    terms->rho = fmax(first_rho(task, sample), 1e-30);
    if (sample && !warm)
        memcpy(state->matrix, sample->newton.matrix,
               gl_packed_size(task->horizon) * sizeof(double));
    state->trust = warm ? strategy_of(task)->memory : sample ? SAMPLE_MEMORY : 0;
    state->comparable = state->degenerate = false;
    state->inner_passes = state->rejections = 0;
    state->patience = FIRST_PATIENCE;
}

/* rho times the trace of H counts the directions in which a household is indifferent. */
static bool is_degenerate(const gl_task *task) {
    const gl_request *request = task->request;
    double trace = 0;
    for (size_t n = 0; n < task->horizon; n++)
        trace += request->sums[GL_TALLIES + task->horizon + gl_packed_size(n) + n];
    return request->terms.rho * trace > 2 * request->fleet_size;
}

/* Takes the last pass into the matrix and, unless it lost ground, makes its price the base. */
static void learn(gl_task *task, double value, bool settled) {
    const gl_request *request = task->request;
    gl_newton_state *state = &task->newton;
    const size_t horizon = task->horizon;
    double *step = state->scratch, *fall = step + horizon;
    for (size_t n = 0; n < horizon; n++) {
        step[n] = request->price[n] - state->base[n];
        fall[n] = state->gradient[n] - (task->residual[n] - request->price[n]);
    }
    const bool overshot = gl_dot(fall, step, horizon) > gl_dot(state->gradient, step, horizon);
    const bool lost = value < state->base_value - 1e-14 * fabs(gl_price_value(task));
    const bool rejected = state->comparable && !settled && overshot && lost;
    const bool smooth = request->fleet_size >= SMOOTH_FLEET;
    state->rejections = rejected ? state->rejections + 1 : 0;
    /* Doubling the matrix halves the step, so a run of rejections ends. */
    if (rejected)
        blend(task, state->rejections > 2 ? 2 : 1, REJECTED_SHARE);
    else
        blend(task, state->trust, (smooth ? 1 : CAUTION) * (1 - state->trust));
    if (state->comparable)
        stiffen(task, step, fall);
    state->trust = smooth ? SMOOTH_MEMORY : strategy_of(task)->memory;
    if (rejected)
        return;
    state->base_value = value;
    for (size_t n = 0; n < horizon; n++) {
        state->base[n] = request->price[n];
        state->gradient[n] = task->residual[n] - request->price[n];
    }
}

/* Moves the centres and shrinks rho once the price has settled. If it will not, the kinks are too
 * sharp: rho grows, though ever more rarely, so that the two cannot cycle. */
static void steer(gl_task *task, bool settled) {
    gl_terms *terms = &task->request->terms;
    gl_newton_state *state = &task->newton;
    const int passes = ++state->inner_passes;
    state->comparable = !settled && passes < state->patience;
    if (state->comparable)
        return;
    state->inner_passes = 0;
    if (settled) {
        const double smallest =
            fmin(terms->rho, SMALLEST_RHO * rho_for(task, task->request->price));
        terms->centre = terms->out;
        terms->rho =
            fmax(smallest, terms->rho * strategy_of(task)->shrink[(passes > 2) + (passes > 6)]);
    } else {
        terms->rho *= RHO_GROWTH;
        state->patience += state->patience / 2;
        state->trust = 1 / RHO_GROWTH;
    }
}

void gl_newton_continue(gl_task *task) {
    gl_request *request = task->request;
    const double *sums = request->sums;
    /* This pass's gap is the mismatch plus what the households lose by being held to centres. */
    const double cost = sums[GL_PENALTY] + gl_dot(request->price, sums + GL_TALLIES, task->horizon);
    double mismatch = 0;
    for (size_t n = 0; n < task->horizon; n++) {
        const double gradient = task->residual[n] - request->price[n];
        mismatch += 0.5 * request->fleet_size * gradient * gradient;
    }
    const bool settled = mismatch < strategy_of(task)->settled * sums[GL_PROXIMAL] &&
                         mismatch < SETTLED_LOSS * (cost - sums[GL_BOUND]);
    task->newton.degenerate = is_degenerate(task);
    learn(task, cost + sums[GL_PROXIMAL] + gl_price_value(task), settled);
    steer(task, settled);

    memcpy(request->price, task->newton.base, task->horizon * sizeof(double));
    request->terms.guess = request->terms.out;
    request->matrix = task->newton.matrix;
    request->gradient = task->newton.gradient;
    request->safe_length = 1 / (1 + 2 / request->terms.rho);
}
