/* Sweeps. The kappa list is cut into paths that start cold and go on warm. A wave is some
 * paths that advance together. A case's answer depends on its path alone, so it is the same after
 * a resume and on any number of ranks. */
#include <stdlib.h>
#include <string.h>

#include "base/group.h"
#include "solver/owners_side.h"
#include "studies/grid.h"
#include "studies/study.h"
#include "studies/wave.h"

enum { PATH_LENGTH = 16, MOST_PATHS = 4096 };
/* A wave's size in household steps: what the CPU's cache, and what a GPU's width, makes worthwhile.
 */
#define CPU_WAVE 5e5
#define GPU_WAVE 2e8
#define LEAST_EFFORT 1e-3 /* in passes: that of a case which needed none */

typedef struct {
    size_t first_case, length; /* its cases lie `repeats` apart */
    gl_instance instance;
    bool solves_baseline;
} path;

/* What ranks tell each other of a case; N values of deviation follow. */
typedef struct {
    gridlasso_result result;
    gridlasso_case compared;
} finished_case;
static_assert(sizeof(finished_case) % sizeof(double) == 0,
              "doubles follow it, and ranks send words");

typedef struct {
    gl_grid grid;
    gl_setup setup;
    gl_watch watch;
    size_t rank, ranks, next_path, paths_seen;
    double wave_work;
    bool lists_zero;         /* among its values of kappa */
    gl_baseline **baselines; /* see gl_point */
    path *paths;
    size_t path_count, position; /* of the wave under way */
    gl_wave wave;
    char *finished; /* since the last exchange */
    size_t finished_count, finished_bytes;
    gridlasso_status status;
} sweep;

static bool known(const sweep *s, size_t index) {
    return s->grid.lists.skip && s->grid.lists.skip[index];
}

/* Path `number`, up to its last case that is not known. */
static path path_at(const sweep *s, size_t number) {
    const size_t repeats = s->grid.repeats, kappas = s->grid.lists.kappa_count,
                 pieces = gl_divide_up(kappas, PATH_LENGTH);
    const size_t first_kappa = number / repeats % pieces * PATH_LENGTH,
                 curve = number / repeats / pieces;
    path p = {.first_case = (curve * kappas + first_kappa) * repeats + number % repeats,
              .length = gl_min_size(PATH_LENGTH, kappas - first_kappa)};
    while (p.length > 0 && known(s, p.first_case + (p.length - 1) * repeats))
        p.length--;
    return p;
}

static void end_wave(sweep *s) {
    gl_wave_free(&s->wave);
    for (size_t p = 0; p < s->path_count; p++)
        gl_instance_free(&s->paths[p].instance);
    s->path_count = s->position = 0;
}

/* Deals the unfinished paths out to the ranks in turn, and takes this rank's next few. */
static double choose_paths(sweep *s) {
    const size_t kappas = s->grid.lists.kappa_count, horizon = s->grid.problem.horizon;
    const size_t paths = s->grid.curves * gl_divide_up(kappas, PATH_LENGTH);
    const size_t feeders = s->grid.problem.feeders ? s->grid.problem.feeders->count : 0;
    double work = 0;
    for (; s->next_path < paths && s->path_count < MOST_PATHS; s->next_path++) {
        const path p = path_at(s, s->next_path);
        if (p.length == 0)
            continue;
        if (s->paths_seen % s->ranks == s->rank) {
            /* The matrices of a path, and of each feeder, weigh as much as N / 4 households. */
            const double size =
                (double)horizon * ((double)gl_grid_point(&s->grid, p.first_case).households +
                                   0.25 * (double)(horizon * (1 + feeders)));
            if (s->path_count > 0 && work + size > s->wave_work)
                break;
            work += size;
            s->paths[s->path_count++] = p;
        }
        s->paths_seen++;
    }
    return work;
}

static gridlasso_code load_wave(sweep *s, gridlasso_error *error) {
    gl_fleet **fleets = gl_allocate(s->path_count, sizeof(gl_fleet *));
    gridlasso_code code = fleets ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the batch");
    for (size_t p = 0; !code && p < s->path_count; p++) {
        const gl_point point = gl_grid_point(&s->grid, s->paths[p].first_case);
        fleets[p] = &s->paths[p].instance.fleet;
        code = gl_instance_create(&s->paths[p].instance, &s->grid, point, s->setup.settings.threads,
                                  error);
    }
    if (!code)
        code = gl_wave_create(&s->wave, &s->setup, &s->grid.problem, fleets, s->path_count, error);
    for (size_t p = 0; !code && p < s->path_count; p++) {
        const gl_point point = gl_grid_point(&s->grid, s->paths[p].first_case);
        const gl_berth berth = gl_wave_berth(&s->wave, p);
        code = gl_prepare_fleet(berth.batch, berth.problem, fleets[p], &s->paths[p].instance.window,
                                point.start, error);
        if (!code)
            code = gl_check_aim(fleets[p], point.aim, point.start, error);
    }
    free((void *)fleets);
    return code;
}

/* Leaves no wave if this rank has no paths left. A wave that does not fit in memory is halved. */
static gridlasso_code begin_wave(sweep *s, gridlasso_error *error) {
    for (;;) {
        const size_t next_path = s->next_path, paths_seen = s->paths_seen;
        const double work = choose_paths(s);
        const gridlasso_code code = s->path_count > 0 ? load_wave(s, error) : GRIDLASSO_OK;
        if (code != GRIDLASSO_NO_MEMORY || s->path_count == 1)
            return code;
        end_wave(s);
        s->wave_work = work / 2;
        s->next_path = next_path;
        s->paths_seen = paths_seen;
    }
}

/* One cold recipe makes a case at kappa = 0 equal its baseline. Without such a case, the baseline's
 * demand is all that is used, and neither tidying nor ties would change that. */
static void pose(const sweep *s, size_t p, gl_point point, bool cold) {
    const gl_berth berth = gl_wave_berth(&s->wave, p);
    gl_objective objective = gl_objective_of(berth.batch, &s->paths[p].instance.fleet,
                                             &s->paths[p].instance.window, point.aim);
    const bool shown = point.aim.kappa > 0 || s->lists_zero;
    objective.tidies &= shown || s->grid.problem.one_way;
    objective.breaks_ties &= shown;
    gl_batch_pose(berth.batch, berth.problem, &objective);
    if (cold || point.aim.kappa == 0)
        gl_batch_start_cold(berth.batch, berth.problem);
}

static const gl_outcome *outcome_of(const sweep *s, size_t p) {
    const gl_berth berth = gl_wave_berth(&s->wave, p);
    return gl_batch_outcome(berth.batch, berth.problem);
}

static gridlasso_result describe(const sweep *s, size_t p, gl_aim aim) {
    const gl_berth berth = gl_wave_berth(&s->wave, p);
    return gl_describe(berth.batch, berth.problem, &s->paths[p].instance.fleet,
                       &s->paths[p].instance.window, aim.norm, aim.kappa);
}

/* The first path of each fleet that has no baseline yet solves it. */
static gridlasso_code solve_baselines(sweep *s, gridlasso_error *error) {
    const size_t horizon = s->grid.problem.horizon;
    for (size_t p = 0; p < s->path_count; p++) {
        gl_point point = gl_grid_point(&s->grid, s->paths[p].first_case);
        s->paths[p].solves_baseline = !s->baselines[point.baseline];
        if (!s->paths[p].solves_baseline)
            continue;
        s->baselines[point.baseline] = gl_baseline_create(horizon);
        if (!s->baselines[point.baseline])
            return GL_NO_MEMORY(error, "the baselines");
        point.aim.kappa = 0;
        point.aim.max_active = SIZE_MAX;
        pose(s, p, point, true);
    }
    GL_TRY(gl_wave_solve(&s->wave, &s->watch, error));
    for (size_t p = 0; p < s->path_count; p++) {
        if (!s->paths[p].solves_baseline)
            continue;
        const gridlasso_result result = describe(s, p, (gl_aim){.norm = 1});
        gl_baseline_set(s->baselines[gl_grid_point(&s->grid, s->paths[p].first_case).baseline],
                        &result, outcome_of(s, p), &s->paths[p].instance.window);
    }
    return GRIDLASSO_OK;
}

static gridlasso_code finish_case(sweep *s, size_t p, size_t index, double seconds,
                                  gridlasso_error *error) {
    const gl_berth berth = gl_wave_berth(&s->wave, p);
    const gl_point point = gl_grid_point(&s->grid, index);
    finished_case *done = (finished_case *)(s->finished + s->finished_count++ * s->finished_bytes);
    done->result = describe(s, p, point.aim);
    done->result.solve_seconds = seconds;
    done->compared = gl_study_case(&done->result, outcome_of(s, p), s->baselines[point.baseline],
                                   &s->paths[p].instance.window, (double *)(done + 1));
    done->compared.index = index;
    done->compared.seed = point.seed;
    done->compared.max_active = point.aim.max_active;
    done->compared.start = point.start;
    return gl_describe_owners(berth.batch, berth.problem, &s->paths[p].instance.fleet,
                              &done->result, error);
}

static bool under_way(const sweep *s, size_t p) { return s->position < s->paths[p].length; }

static double effort(const sweep *s, size_t p) {
    const gl_outcome *outcome = outcome_of(s, p);
    return under_way(s, p) ? (outcome->passes + LEAST_EFFORT) * outcome->households : 0;
}

/* Solves the next kappa of every path in the wave. The time is shared out by effort. */
static gridlasso_code advance(sweep *s, gridlasso_error *error) {
    double started = gl_now(), total_effort = 0;
    if (s->path_count == 0) {
        GL_TRY(begin_wave(s, error));
        if (s->path_count == 0)
            return GRIDLASSO_OK;
        const double set_up = gl_now() - started;
        GL_TRY(solve_baselines(s, error));
        if (gl_watch_stopped(&s->watch))
            return GRIDLASSO_OK;
        started = gl_now() - set_up;
    }
    const size_t offset = s->position * s->grid.repeats;
    bool more = false;
    for (size_t p = 0; p < s->path_count; p++) {
        more |= s->position + 1 < s->paths[p].length;
        if (under_way(s, p))
            pose(s, p, gl_grid_point(&s->grid, s->paths[p].first_case + offset), s->position == 0);
    }
    GL_TRY(gl_wave_solve(&s->wave, &s->watch, error));
    const double seconds = gl_now() - started;
    for (size_t p = 0; p < s->path_count; p++)
        total_effort += effort(s, p);
    for (size_t p = 0; p < s->path_count; p++)
        if (under_way(s, p) && !gl_cut_short(outcome_of(s, p)->status) &&
            !known(s, s->paths[p].first_case + offset))
            GL_TRY(finish_case(s, p, s->paths[p].first_case + offset,
                               seconds * effort(s, p) / total_effort, error));
    s->position++;
    if (!more)
        end_wave(s);
    return GRIDLASSO_OK;
}

static void announce(sweep *s, char *cases, size_t count) {
    for (size_t i = 0; i < count; i++) {
        finished_case *done = (finished_case *)(cases + i * s->finished_bytes);
        done->compared.result = &done->result;
        done->compared.deviation = (const double *)(done + 1);
        s->status = gl_worse_status(s->status, done->result.status);
        s->watch.done++;
        if (s->grid.lists.on_case && s->grid.lists.on_case(&done->compared, s->grid.lists.context))
            s->watch.cancel = true;
    }
}

/* Every rank hears of every rank's finished cases. */
static gridlasso_code exchange(sweep *s, gridlasso_error *error) {
    char *all = NULL;
    size_t bytes = 0;
    GL_TRY(gl_group_gather(s->setup.settings.group, s->finished,
                           s->finished_count * s->finished_bytes, &all, &bytes, error));
    announce(s, all, bytes / s->finished_bytes);
    free(all);
    s->finished_count = 0;
    return gl_watch_poll(&s->watch, s->setup.settings.group, error);
}

/* A case may have a part of the fleet, whose feeders then draw less. So the whole is compared. */
static gridlasso_code compare_demands(sweep *s, gridlasso_error *error) {
    const gridlasso_problem *problem = &s->grid.problem;
    gl_feeders feeders;
    if (!problem->feeders || !problem->fleet)
        return GRIDLASSO_OK;
    const size_t households = problem->fleet->households;
    gridlasso_code code = gl_feeders_copy(&feeders, problem, households, households, NULL, error);
    if (!code && feeders.own_demand && households > 0)
        code = gl_setup_compare_demands(&s->setup, &feeders, households,
                                        problem->net_kw + problem->start, error);
    gl_feeders_free(&feeders);
    return code;
}

static gridlasso_code run(sweep *s, gridlasso_error *error) {
    const gridlasso_settings *settings = &s->setup.settings;
    const size_t horizon = s->grid.problem.horizon;
    for (size_t index = 0; index < s->grid.cases; index++)
        s->watch.done += known(s, index);
    GL_TRY(compare_demands(s, error));
    const size_t rounds = gl_min_size(PATH_LENGTH, s->grid.lists.kappa_count);
    GL_TRY(gl_setup_choose(&s->setup, gl_grid_workload(&s->grid, rounds), error));
    s->wave_work = s->setup.chosen->moves_prices ? GPU_WAVE : CPU_WAVE;
    for (size_t k = 0; k < s->grid.lists.kappa_count; k++)
        s->lists_zero |= s->grid.lists.kappas[k] == 0;
    s->watch.total = s->grid.cases;
    s->watch.drops_unfinished = true;
    s->rank = settings->group ? (size_t)settings->group->rank : 0;
    s->ranks = settings->group ? (size_t)settings->group->ranks : 1;
    s->finished_bytes = sizeof(finished_case) + horizon * sizeof(double);
    s->baselines =
        gl_allocate_zeroed(s->grid.lists.households_count * s->grid.repeats, sizeof(gl_baseline *));
    s->paths = gl_allocate(MOST_PATHS, sizeof *s->paths);
    s->finished = gl_allocate_zeroed(gl_min_size(MOST_PATHS, s->grid.cases), s->finished_bytes);
    if (!s->baselines || !s->paths || !s->finished)
        return GL_NO_MEMORY(error, "the sweep");
    while (s->watch.done < s->watch.total && s->watch.stopped == GRIDLASSO_OPTIMAL) {
        GL_TRY(advance(s, error));
        GL_TRY(exchange(s, error));
    }
    if (s->watch.done < s->watch.total)
        s->status = s->watch.stopped;
    return GRIDLASSO_OK;
}

gridlasso_code gridlasso_sweep(const gridlasso_problem *problem, const gridlasso_grid *grid,
                               const gridlasso_settings *settings, gridlasso_status *status,
                               gridlasso_error *error) {
    sweep s = {0};
    GL_TRY(gl_grid_import(&s.grid, problem, grid, error));
    GL_TRY(gl_setup_import(&s.setup, settings, error));
    s.watch = gl_setup_watch(&s.setup, gl_now());
    const gridlasso_code code = run(&s, error);
    if (!code && status)
        *status = s.status;
    end_wave(&s);
    for (size_t i = 0; s.baselines && i < s.grid.lists.households_count * s.grid.repeats; i++)
        free(s.baselines[i]);
    free((void *)s.baselines);
    free(s.paths);
    free(s.finished);
    return code;
}
