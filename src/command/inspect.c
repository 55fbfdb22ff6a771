/* `gridlasso inspect`: what is understood of a file, and a scenario to start from. */
#include <stdlib.h>
#include <string.h>

#include "command/run.h"
#include "files/scenario/single_file.h"
#include "report/page.h"

enum { PRINTED_GAPS = 5, LISTED_GAPS = 1000, TRIAL_HOUSEHOLDS = 100 };
#define TRIAL_PENALTY 0.001
#define USUAL_STEP_HOURS 0.5

typedef struct {
    double step_hours;
    size_t horizon, start;
} trial_span;

/* The file's object in a scenario: its keys, with a path that holds in any folder. */
static cJSON *file_object(const gl_json *keys, const char *path) {
    char *absolute = realpath(path, NULL);
    cJSON *object = cJSON_CreateObject();
    bool whole = cJSON_AddStringToObject(object, "file", absolute ? absolute : path);
    free(absolute);
    for (const cJSON *key = keys->root->child; key && whole; key = key->next) {
        if (gl_name_among(key->string, "file step_hours step_minutes"))
            continue;
        /* As text, since a number's copy is not exact. */
        char number[GL_NUMBER_BYTES];
        *gl_write_number(number, key->valuedouble) = '\0';
        cJSON *copy = cJSON_IsNumber(key) ? cJSON_CreateRaw(number) : cJSON_Duplicate(key, true);
        whole = cJSON_AddItemToObject(object, key->string, copy);
    }
    if (!whole)
        cJSON_Delete(object);
    return whole ? object : NULL;
}

static gridlasso_code print_scenario(const cJSON *scenario, gridlasso_error *error) {
    puts("\nA scenario to start from:\n{");
    for (const cJSON *key = scenario->child; key; key = key->next) {
        char *value = cJSON_PrintUnformatted(key);
        if (!value)
            return GL_NO_MEMORY(error, "the scenario");
        printf("  \"%s\": %s%s\n", key->string, value, key->next ? "," : "");
        cJSON_free(value);
    }
    puts("}");
    return GRIDLASSO_OK;
}

/* Takes `own`, the object of the file inspected. The other file is generated. */
static gridlasso_code suggest(gl_run *run, bool is_fleet, cJSON *own, trial_span span,
                              gridlasso_error *error) {
    gl_summary *summary = &run->summary;
    cJSON *scenario = cJSON_AddObjectToObject(summary->root, "scenario");
    gl_summary_number(summary, scenario, "step_hours", span.step_hours);
    gl_summary_number(summary, scenario, "horizon", (double)span.horizon);
    if (!is_fleet)
        gl_summary_number(summary, cJSON_AddObjectToObject(scenario, "fleet"), "households",
                          TRIAL_HOUSEHOLDS);
    if (!cJSON_AddItemToObject(scenario, is_fleet ? "fleet" : "demand", own)) {
        cJSON_Delete(own);
        summary->incomplete = true;
    }
    if (is_fleet)
        gl_summary_number(
            summary,
            cJSON_AddObjectToObject(cJSON_AddObjectToObject(scenario, "demand"), "synthetic"),
            "days", 7);
    gl_summary_number(summary, scenario, "start", (double)span.start);
    gl_summary_text(summary, scenario, "reference", "flat");
    gl_summary_text(summary, scenario, "terminal", "return");
    gl_summary_number(summary, scenario, "kappa_times_households", TRIAL_PENALTY);
    if (summary->incomplete)
        return GL_NO_MEMORY(error, "the scenario");
    return gl_run_talks(run) ? print_scenario(scenario, error) : GRIDLASSO_OK;
}

/* The end of the run of steps from `first` on that are all sound, or all not. */
static size_t end_of_run(const gl_demand *demand, size_t first) {
    size_t end = first;
    while (end < demand->steps && !demand->gaps[end].fault == !demand->gaps[first].fault)
        end++;
    return end;
}

/* The first whole day without a gap, or else the longest run. */
static trial_span choose_span(const gl_demand *demand) {
    const double step_hours = demand->clock.step_seconds / GL_HOUR;
    const size_t day = (size_t)fmin(GRIDLASSO_MAX_HORIZON, fmax(2, round(24 / step_hours)));
    trial_span span = {step_hours, 0, 0};
    for (size_t first = 0, end = 0; first < demand->steps && span.horizon < day; first = end) {
        end = end_of_run(demand, first);
        if (!demand->gaps[first].fault && end - first > span.horizon)
            span = (trial_span){step_hours, gl_min_size(day, end - first), first};
    }
    return span;
}

static void show_gaps(gl_run *run, const gl_demand *demand) {
    gl_summary *summary = &run->summary;
    size_t count = 0, steps = 0;
    summary->incomplete |= !cJSON_AddArrayToObject(summary->root, "gaps");
    for (size_t first = 0, end = 0; first < demand->steps; first = end) {
        char from[GL_STAMP_BYTES], to[GL_STAMP_BYTES];
        end = end_of_run(demand, first);
        steps += demand->gaps[first].fault ? end - first : 0;
        if (!demand->gaps[first].fault || count++ >= LISTED_GAPS)
            continue;
        gl_clock_format(&demand->clock, (double)first, from);
        gl_clock_format(&demand->clock, (double)end, to);
        const gl_sentence why = gl_demand_fault(demand, first);
        cJSON *gap = gl_summary_append(summary, "gaps");
        gl_summary_text(summary, gap, "from", from);
        gl_summary_text(summary, gap, "to", to);
        gl_summary_text(summary, gap, "why", why.text);
        if (gl_run_talks(run) && count <= PRINTED_GAPS)
            printf("%-10s %s to %s: %s\n", count == 1 ? "Gaps" : "", from, to, why.text);
    }
    gl_summary_number(summary, summary->root, "gap_steps", (double)steps);
    if (gl_run_talks(run) && count == 0)
        puts("Gaps       none");
    else if (gl_run_talks(run))
        printf("           %s gap%s in all, over %s of %s steps. A run avoids them, or fills them "
               "with "
               "\"gaps\": \"interpolate\"\n",
               gl_count_phrase(count).text, gl_plural(count), gl_count_phrase(steps).text,
               gl_count_phrase(demand->steps).text);
}

static gridlasso_code show_demand(gl_run *run, const gl_demand_file *file, gridlasso_error *error) {
    const gl_demand *demand = &file->demand;
    gl_summary *summary = &run->summary;
    gl_summary_text(summary, summary->root, "kind", "demand");
    gl_summary_text(summary, summary->root, "understood", file->shown.understood);
    gl_summary_number(summary, summary->root, "steps", (double)demand->steps);
    gl_summary_number(summary, summary->root, "step_hours", file->shown.step_hours);
    gl_summary_number(summary, summary->root, "mean_kw", demand->mean_kw);
    if (gl_run_talks(run))
        printf("Meter file %s\nReadings   %s\nColumns    %s\n", file->path,
               demand->description.text, demand->roles.text);
    show_gaps(run, demand);
    const trial_span span = choose_span(demand);
    if (span.horizon >= 2)
        return suggest(run, false, file_object(&file->keys, file->path), span, error);
    if (gl_run_talks(run))
        puts("\nNo two steps on end are whole, which is too few for a scenario.");
    return GRIDLASSO_OK;
}

static void show_field(gl_run *run, const gridlasso_fleet *fleet, int field) {
    const double *values = gl_fleet_column(fleet, field);
    double least = INFINITY, most = -INFINITY, sum = 0;
    for (size_t i = 0; i < fleet->households; i++) {
        least = fmin(least, values[i]);
        most = fmax(most, values[i]);
        sum += values[i];
    }
    cJSON *entry = gl_summary_append(&run->summary, "fields");
    gl_summary_text(&run->summary, entry, "name", gl_field_name(field));
    gl_summary_number(&run->summary, entry, "min", least);
    gl_summary_number(&run->summary, entry, "mean", sum / (double)fleet->households);
    gl_summary_number(&run->summary, entry, "max", most);
    if (gl_run_talks(run))
        printf("  %-21s %9.4g %9.4g %9.4g\n", gl_field_name(field), least,
               sum / (double)fleet->households, most);
}

static gridlasso_code show_fleet(gl_run *run, const gl_fleet_file *file, gridlasso_error *error) {
    gl_summary *summary = &run->summary;
    gl_summary_text(summary, summary->root, "kind", "fleet");
    gl_summary_text(summary, summary->root, "understood", file->shown.understood);
    gl_summary_number(summary, summary->root, "households", (double)file->fleet.households);
    if (*file->shown.warning)
        fprintf(stderr, "Warning: %s\n", file->shown.warning);
    if (gl_run_talks(run))
        printf("Fleet file %s\nRead       %s\n\n%33s %9s %9s\n", file->path, file->shown.understood,
               "least", "mean", "most");
    for (int field = 0; field < GL_FLEET_COLUMNS; field++)
        if (gl_fleet_column(&file->fleet, field))
            show_field(run, &file->fleet, field);
    const trial_span day = {USUAL_STEP_HOURS, (size_t)(24 / USUAL_STEP_HOURS), 0};
    return suggest(run, true, file_object(&file->keys, file->path), day, error);
}

static gridlasso_code inspect(gl_run *run, const char **keys, gridlasso_error *error) {
    const char *path = run->options.file;
    gl_answer is_fleet = GL_UNSAID;
    for (const char **key = keys; *key; key++) {
        const size_t length = strcspn(*key, ".=");
        if ((*key)[length] == '.' && (strncmp(*key, "fleet.", length + 1) == 0 ||
                                      strncmp(*key, "demand.", length + 1) == 0)) {
            is_fleet = **key == 'f' ? GL_YES : GL_NO;
            *key += length + 1;
        }
    }
    bool headed_so = is_fleet == GL_YES;
    if (is_fleet == GL_UNSAID)
        GL_TRY(gl_is_fleet_file(path, keys, &headed_so, error));
    gridlasso_fleet_file *fleet = NULL;
    gridlasso_demand_file *demand = NULL;
    GL_TRY(headed_so ? gridlasso_fleet_file_read(path, keys, &fleet, error)
                     : gridlasso_demand_file_read(path, keys, &demand, error));
    const gridlasso_code code = headed_so ? show_fleet(run, (const gl_fleet_file *)fleet, error)
                                          : show_demand(run, (const gl_demand_file *)demand, error);
    gridlasso_fleet_file_free(fleet);
    gridlasso_demand_file_free(demand);
    return code;
}

gridlasso_code gl_command_inspect(gl_run *run, gridlasso_error *error) {
    const gridlasso_code code = inspect(run, run->options.settings.texts, error);
    const size_t length = strlen(error->message);
    if (code == GRIDLASSO_BAD_INPUT &&
        (strstr(error->message, " demand.") || strstr(error->message, "\"fleet\"")))
        snprintf(error->message + length, sizeof error->message - length,
                 "\nHere a key is given as --set demand.unit=kW, or --set 'demand.columns=[\"A\", "
                 "\"B\"]'");
    return code ? code : gl_run_publish(run, error);
}
