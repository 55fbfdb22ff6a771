#include "command/options.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "files/text/words.h"
#include "results/record.h"

const char *const gl_command_names[] = {"solve",  "simulate", "sweep",   "tune",
                                        "fewest", "inspect",  "example", "paper",
                                        "bench",  "devices",  NULL};

static const struct {
    const char *arguments, *purpose, *example;
} commands[GL_COMMANDS] = {
    {"SCENARIO", "Schedule the fleet over one horizon.",
     "scenarios/paper-l2.json --out results/solve"},
    {"SCENARIO --steps K", "Run the closed loop: plan, apply the first step, plan again.",
     "scenarios/paper-l1.json --steps 96 --weights wear --out results/loop"},
    {"SCENARIO", "Solve over lists of kappa, size, norm, count and day. Resumes in --out.",
     "scenarios/paper-l2.json --kappa 1e-5:1e-2:16 --norm 1,2 --out results/sweep"},
    {"SCENARIO", "Find the largest kappa that keeps a share of the improvement.",
     "scenarios/paper-l1.json --keep 0.95 --out results/tune"},
    {"SCENARIO", "Find the fewest batteries that keep a share of the benefit, with a proof.",
     "scenarios/town.json --keep 0.95 --out results/fewest"},
    {"FILE", "Show what is understood of a meter or fleet file, and a scenario for it.",
     "scenarios/town.csv"},
    {"[FOLDER]", "Write out a fleet, a meter file and scenarios to start from.", "suburb"},
    {"[METER_FILE]", "Repeat the paper's experiments, on synthetic demand or a meter file.",
     "--out results/paper"},
    {"", "Measure throughput by backend, method, fleet size, horizon and batch.",
     "--method newton --households 1000 --horizon 24 --batch 1"},
    {"", "List the backends that can be used here, and why not the rest.", "--json"}};

/* A SETTING is "key=value", and a KEY is the value of the key that `choices` begins with. */
typedef enum { FLAG, TEXT, CHOICE, REAL, WHOLE, REALS, WHOLES, SETTING, KEY } option_type;

typedef struct {
    const char *name, *placeholder, *help;
    size_t offset;
    option_type type;
    unsigned commands;
    double low, high;
    const char *const *choices;
} option;

#define KEY_OF(name)                                                                               \
    0, 0, (const char *const[]) { name }
#define AT(field) offsetof(gl_options, field)
enum {
    SIMULATE = 1 << GL_SIMULATE,
    SWEEP = 1 << GL_SWEEP,
    TUNE = 1 << GL_TUNE,
    FEWEST = 1 << GL_FEWEST,
    INSPECT = 1 << GL_INSPECT,
    PAPER = 1 << GL_PAPER,
    BENCH = 1 << GL_BENCH,
    SCHEDULING = 1 << GL_SOLVE | SIMULATE | TUNE | FEWEST,
    SOLVING = SCHEDULING | SWEEP,
    COMPUTING = SOLVING | PAPER | BENCH,
    ALL = (2 << GL_COMMANDS) - 1
};

static const option table[] = {
    {"steps", "K", "how many steps to apply", AT(steps), WHOLE, SIMULATE, 1, GRIDLASSO_MAX_STEPS,
     NULL},
    {"weights", "", "how the weights change every three hours (default fixed)", AT(weights), CHOICE,
     SIMULATE, 0, 0, gl_weights_names},
    {"forecast-noise", "KW", "standard deviation of the forecast's error (default 0)",
     AT(forecast_noise), REAL, SIMULATE, 0, 1e9, NULL},
    {"threshold", "KW", "apply smaller controls as 0 (default 1e-4)", AT(threshold), REAL, SIMULATE,
     0, 1e9, NULL},
    {"seed", "N", "of the noise and the random weights (default 1)", AT(seed), WHOLE, SIMULATE, 0,
     1e15, NULL},
    {"kappa", "LIST", "values of kappa, or auto: from all idle downward", AT(kappas), REALS, SWEEP,
     0, 1e12, NULL},
    {"kappa-times-households", "LIST", "the same, to be divided by each fleet's size",
     AT(scaled_kappas), REALS, SWEEP, 0, 1e12, NULL},
    {"households", "LIST", "fleet sizes", AT(households), WHOLES, SWEEP | BENCH, 1,
     GRIDLASSO_MAX_HOUSEHOLDS, NULL},
    {"norm", "LIST", "1, 2 or 1,2", AT(norms), WHOLES, SWEEP | BENCH, 1, 2, NULL},
    {"seeds", "K", "the scenario's fleet seed and the K-1 after it", AT(seeds), WHOLE, SWEEP, 1,
     GRIDLASSO_MAX_CASES, NULL},
    {"max-active", "LIST", "how many batteries may work", AT(max_actives), WHOLES, SWEEP, 0,
     GRIDLASSO_MAX_HOUSEHOLDS, NULL},
    {"starts", "LIST", "steps or times to start at; a range is evenly spaced", AT(starts), TEXT,
     SWEEP, 0, 0, NULL},
    {"keep", "SHARE", "of the benefit of all batteries (default 0.95)", AT(keep), REAL, FEWEST,
     1e-9, 1 - 1e-9, NULL},
    {"hold-feeders", "", "instead: hold every feeder that can be held", AT(hold_feeders), FLAG,
     FEWEST, 0, 0, NULL},
    {"keep", "SHARE", "of the improvement at kappa = 0 (default 0.95)", AT(keep), REAL, TUNE, 1e-9,
     1 - 1e-9, NULL},
    {"unit", "UNIT", "of the meter file, if it does not say", AT(unit), TEXT, PAPER, 0, 0, NULL},
    {"sum-of", "HOMES", "the meter file is a total over that many homes", AT(sum_of), REAL, PAPER,
     1e-6, 1e12, NULL},
    {"start", "STEP", "in half hours from the first reading (default 72)", AT(start), WHOLE, PAPER,
     23, GRIDLASSO_MAX_STEPS, NULL},
    {"horizon", "LIST", "horizons", AT(horizons), WHOLES, BENCH, 2, GRIDLASSO_MAX_HORIZON, NULL},
    {"batch", "LIST", "numbers of problems solved at once", AT(batches), WHOLES, BENCH, 1, 4096,
     NULL},
    {"kappa", "VALUE", "in place of the scenario's", AT(settings), KEY, SCHEDULING & ~TUNE,
     KEY_OF("kappa")},
    {"kappa-times-households", "VALUE", "the same, to be divided by the fleet's size", AT(settings),
     KEY, SCHEDULING & ~TUNE, KEY_OF("kappa_times_households")},
    {"norm", "1|2", "in place of the scenario's", AT(settings), KEY, SCHEDULING, KEY_OF("norm")},
    {"households", "I", "the size of a generated fleet, or the first rows of a file", AT(settings),
     KEY, SCHEDULING, KEY_OF("fleet.households")},
    {"unit", "UNIT", "of the meter file, if it does not say", AT(settings), KEY, INSPECT,
     KEY_OF("demand.unit")},
    {"sum-of", "HOMES", "the meter file is a total over that many homes", AT(settings), KEY,
     INSPECT, KEY_OF("demand.sum_of")},
    {"set", "KEY=VALUE", "any key of the scenario, such as demand.unit=kW; repeatable",
     AT(settings), SETTING, SOLVING | INSPECT, 0, 0, NULL},
    {"out", "DIR", "where result files go; without it none is written", AT(out), TEXT, COMPUTING, 0,
     0, NULL},
    {"dense", "", "write idle steps to schedule.csv too", AT(dense), FLAG, SCHEDULING, 0, 0, NULL},
    {"json", "", "print the summary as JSON, and nothing else", AT(json), FLAG, ALL, 0, 0, NULL},
    {"backend", "NAME", "auto (default), cpu, cuda or reference", AT(backend), TEXT, COMPUTING, 0,
     0, NULL},
    {"why", "", "say why that backend is taken", AT(why), FLAG, SOLVING, 0, 0, NULL},
    {"device", "N", "which GPU (default 0)", AT(device), WHOLE, COMPUTING, 0, 1e6, NULL},
    {"method", "", "(default newton)", AT(method), CHOICE, COMPUTING, 0, 0, gl_method_names},
    {"projection", "", "(default exact; the others need --method admm)", AT(projection), CHOICE,
     COMPUTING, 0, 0, gl_projection_names},
    {"tol", "GAP", "relative gap that counts as optimal (default 1e-6)", AT(tol), REAL, COMPUTING,
     1e-300, 1 - 1e-9, NULL},
    {"max-passes", "N", "per solve (default 2000, or 100000 for admm)", AT(max_passes), WHOLE,
     COMPUTING, 1, 1e15, NULL},
    {"time-limit", "SECONDS", "stop early, with the best feasible schedule", AT(time_limit), REAL,
     SOLVING | BENCH, 0, 1e12, NULL},
    {"threads", "N", "(default: all)", AT(threads), WHOLE, COMPUTING, 1, GRIDLASSO_MAX_THREADS,
     NULL},
    {"mpi", "", "under mpirun: share the work between the ranks", AT(mpi), FLAG, SOLVING, 0, 0,
     NULL},
    {"help", "", "show this", AT(help), FLAG, ALL, 0, 0, NULL},
    {"version", "", "show the version", AT(version), FLAG, ALL, 0, 0, NULL}};

static void join_choices(const option *o, char *text, size_t size) {
    snprintf(text, size, "%s", o->placeholder);
    for (size_t k = 0; o->type == CHOICE && o->choices[k]; k++)
        snprintf(text + strlen(text), size - strlen(text), "%s%s", k ? "|" : "", o->choices[k]);
}

void gl_print_help(gl_command command, FILE *file) {
    if (command == GL_COMMANDS) {
        fputs("gridlasso schedules home batteries so that demand is flat while few of them "
              "work.\n\nUsage: gridlasso COMMAND [OPTIONS]\n\n",
              file);
        for (int c = 0; c < GL_COMMANDS; c++)
            fprintf(file, "  %-9s %s\n", gl_command_names[c], commands[c].purpose);
        fputs("\n`gridlasso COMMAND --help` lists a command's options; `gridlasso --version` gives "
              "the version.\n"
              "Exit status: 0 optimal or best_found, 1 stopped early, 2 bad input or usage, 3 the "
              "machine.\n",
              file);
        command = GL_SOLVE;
    } else {
        fprintf(file, "%s\n\nUsage: gridlasso %s %s [OPTIONS]\n\n", commands[command].purpose,
                gl_command_names[command], commands[command].arguments);
        for (const option *o = table; o < table + GL_LENGTH(table); o++) {
            char value[40];
            join_choices(o, value, sizeof value);
            if (o->commands & 1U << command)
                fprintf(file, "  --%s %-*s %s\n", o->name, 29 - (int)strlen(o->name), value,
                        o->help);
        }
        if (command == GL_SWEEP || command == GL_BENCH)
            fputs("\nLIST is 1e-4,1e-3 or 1e-5:1e-2:16 (16 points, log-spaced).\n", file);
    }
    fprintf(file, "\nExample:\n  gridlasso %s %s\n", gl_command_names[command],
            commands[command].example);
}

/* Takes a number off the front of the text. */
static bool take_number(const char **text, double low, double high, bool whole, double *value) {
    char *end = NULL;
    *value = strtod(*text, &end);
    const bool found = end != *text;
    *text = end;
    return found && *value >= low && *value <= high && (!whole || *value == floor(*value));
}

/* Log-spaced, with the ends exact and the rest rounded to 12 digits, so 1e-4 comes out as 1e-4. */
static double point_of_range(double first, double last, size_t k, size_t count) {
    char text[32];
    if (k == 0 || k + 1 == count)
        return k == 0 ? first : last;
    snprintf(text, sizeof text, "%.12g",
             first * pow(last / first, (double)k / (double)(count - 1)));
    return strtod(text, NULL);
}

static gridlasso_code parse_list(const option *o, const char *text, gl_list *list,
                                 gridlasso_error *error) {
    const bool whole = o->type == WHOLES;
    size_t capacity = list->count = 0;
    list->automatic = o->type == REALS && strcmp(text, "auto") == 0;
    for (const char *c = text; !list->automatic; c++) {
        double first = 0, last = 0, count = 1;
        bool valid = take_number(&c, o->low, o->high, whole, &first);
        if (valid && *c == ':')
            valid = (c++, take_number(&c, o->low, o->high, whole, &last)) && *c++ == ':' &&
                    take_number(&c, 1, 1e300, true, &count) && first > 0 && last > 0;
        if (!valid || (*c && *c != ','))
            return GL_BAD_INPUT(error,
                                "--%s is \"%.100s\"; give %snumbers from %g to %g, as A,B,C or as "
                                "FIRST:LAST:COUNT with both ends above 0",
                                o->name, text, whole ? "whole " : "", o->low, o->high);
        if ((double)list->count + count > GRIDLASSO_MAX_CASES)
            return GL_BAD_INPUT(error, "--%s is \"%.100s\"; the limit is %d cases", o->name, text,
                                GRIDLASSO_MAX_CASES);
        if (!gl_reserve(&list->values, &capacity, list->count + (size_t)count, sizeof first))
            return GL_NO_MEMORY(error, "a list");
        for (size_t k = 0; k < (size_t)count; k++) {
            const double value = point_of_range(first, last, k, (size_t)count);
            if (!whole || k == 0 || round(value) != list->values[list->count - 1])
                list->values[list->count++] = whole ? round(value) : value;
        }
        if (!*c)
            break;
    }
    return GRIDLASSO_OK;
}

static gridlasso_code add_setting(gl_settings_list *list, const char *key, const char *text,
                                  gridlasso_error *error) {
    char *joined = NULL;
    if (asprintf(&joined, "%s%s%s", key ? key : "", key ? "=" : "", text) < 0)
        return GL_NO_MEMORY(error, "a setting");
    const bool added = gl_names_append(&list->copies, joined);
    free(joined);
    return added ? GRIDLASSO_OK : GL_NO_MEMORY(error, "a setting");
}

static gridlasso_code list_settings(gl_settings_list *list, gridlasso_error *error) {
    list->texts = gl_allocate_zeroed(list->copies.count + 1, sizeof *list->texts);
    for (size_t k = 0; list->texts && k < list->copies.count; k++)
        list->texts[k] = gl_name(&list->copies, k);
    return list->texts ? GRIDLASSO_OK : GL_NO_MEMORY(error, "the settings");
}

static gridlasso_code set_option(gl_options *options, const option *o, const char *text,
                                 gridlasso_error *error) {
    void *field = (char *)options + o->offset;
    const char *rest = text;
    char choices[40];
    switch (o->type) {
    case TEXT:
        *(const char **)field = text;
        return *text ? GRIDLASSO_OK
                     : GL_BAD_INPUT(error, "--%s is empty; give it a %s", o->name, o->placeholder);
    case SETTING:
    case KEY:
        return add_setting(field, o->type == KEY ? o->choices[0] : NULL, text, error);
    case CHOICE:
        for (*(int *)field = 0; o->choices[*(int *)field]; ++*(int *)field)
            if (strcmp(text, o->choices[*(int *)field]) == 0)
                return GRIDLASSO_OK;
        join_choices(o, choices, sizeof choices);
        return GL_BAD_INPUT(error, "--%s is \"%.100s\"; it must be one of %s", o->name, text,
                            choices);
    case REAL:
    case WHOLE:
        if (take_number(&rest, o->low, o->high, o->type == WHOLE, field) && !*rest)
            return GRIDLASSO_OK;
        if (o->type == WHOLE)
            return GL_BAD_INPUT(
                error,
                "--%s is \"%.100s\"; it must be a whole number from %.0f to the limit of %.0f",
                o->name, text, o->low, o->high);
        return GL_BAD_INPUT(error, "--%s is \"%.100s\"; it must be a number between %g and %g",
                            o->name, text, o->low < 1e-8 ? 0 : o->low, o->high);
    default:
        return parse_list(o, text, field, error);
    }
}

/* Takes --name VALUE or --name=VALUE. */
static gridlasso_code parse_option(gl_options *options, char ***next, char **end,
                                   gridlasso_error *error) {
    const char *argument = strcmp(**next, "-h") == 0 ? "--help" : **next,
               *value = strchr(argument, '=');
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(argument, "="), argument);
    const option *o = &table[GL_LENGTH(table) - 1];
    for (const option *other = table; other < table + GL_LENGTH(table); other++)
        if (other->commands & 1U << options->command &&
            gl_name_distance(name, other->name) < gl_name_distance(name, o->name))
            o = other;
    if (strncmp(name, "--", 2) != 0 || strcmp(name + 2, o->name) != 0)
        return GL_BAD_INPUT(error, "%s is not an option of %s; did you mean --%s? See --help", name,
                            options->command == GL_COMMANDS ? "gridlasso before a command"
                                                            : gl_command_names[options->command],
                            o->name);
    if (o->type == FLAG) {
        *(bool *)((char *)options + o->offset) = true;
        return value ? GL_BAD_INPUT(error, "%s takes no value; remove \"%.60s\"", name, value)
                     : GRIDLASSO_OK;
    }
    if (!value && (*next + 1 == end || strncmp((*next)[1], "--", 2) == 0))
        return GL_BAD_INPUT(error, "%s needs a value; see --help", name);
    return set_option(options, o, value ? value + 1 : *++*next, error);
}

static gridlasso_code parse_word(gl_options *options, const char *word, gridlasso_error *error) {
    if (options->command != GL_COMMANDS) {
        if (options->file || !*commands[options->command].arguments)
            return GL_BAD_INPUT(error,
                                "\"%.200s\" is one argument too many; see `gridlasso %s --help`",
                                word, gl_command_names[options->command]);
        options->file = word;
        return GRIDLASSO_OK;
    }
    if (strcmp(word, "help") == 0) {
        options->help = true;
        return GRIDLASSO_OK;
    }
    gl_command nearest = GL_SOLVE;
    for (int c = 0; c < GL_COMMANDS; c++)
        if (gl_name_distance(word, gl_command_names[c]) <
            gl_name_distance(word, gl_command_names[nearest]))
            nearest = (gl_command)c;
    options->command = nearest;
    if (strcmp(word, gl_command_names[nearest]) == 0)
        return GRIDLASSO_OK;
    return GL_BAD_INPUT(error, "\"%.200s\" is not a command; did you mean %s? See --help", word,
                        gl_command_names[nearest]);
}

gridlasso_code gl_options_parse(gl_options *options, int count, char **arguments,
                                gridlasso_error *error) {
    *options = (gl_options){.command = GL_COMMANDS};
    for (const option *o = table; o < table + GL_LENGTH(table); o++) {
        if (o->type == CHOICE)
            *(int *)((char *)options + o->offset) = -1;
        if (o->type == REAL || o->type == WHOLE)
            *(double *)((char *)options + o->offset) = -1;
    }
    for (char **next = arguments + 1; next < arguments + count; next++)
        GL_TRY(**next == '-' ? parse_option(options, &next, arguments + count, error)
                             : parse_word(options, *next, error));
    if (options->help || options->version)
        return GRIDLASSO_OK;
    if (options->command == GL_COMMANDS)
        return GL_BAD_INPUT(error, "no command was given; usage: gridlasso "
                                   "solve|simulate|sweep|tune|fewest SCENARIO, or see --help");
    const char *name = gl_command_names[options->command];
    if ((!options->file && (SOLVING | INSPECT) & 1U << options->command) ||
        (options->command == GL_SIMULATE && options->steps < 0))
        return GL_BAD_INPUT(error, "%s is missing; usage: gridlasso %s %s",
                            options->file                    ? "--steps"
                            : options->command == GL_INSPECT ? "the file"
                                                             : "the scenario",
                            name, commands[options->command].arguments);
    if (gl_list_given(&options->kappas) && gl_list_given(&options->scaled_kappas))
        return GL_BAD_INPUT(error,
                            "--kappa and --kappa-times-households were both given; choose one");
    if (options->hold_feeders && options->keep >= 0)
        return GL_BAD_INPUT(error, "--keep and --hold-feeders were both given; choose one");
    return list_settings(&options->settings, error);
}

void gl_options_free(gl_options *options) {
    free(options->settings.texts);
    gl_names_free(&options->settings.copies);
    for (const option *o = table; o < table + GL_LENGTH(table); o++)
        if (o->type == REALS || o->type == WHOLES)
            free(((gl_list *)((char *)options + o->offset))->values);
}
