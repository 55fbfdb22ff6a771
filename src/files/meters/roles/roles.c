#include "files/meters/roles/roles.h"

#include <stdlib.h>
#include <string.h>

#include "files/meters/roles/advice.h"
#include "files/meters/roles/sunlit.h"

#define SAME_SUM 0.002      /* of the magnitudes: sums this near are of the same numbers */
#define SAME_POWER 0.1      /* a power and an energy this near are of the same thing */
#define HIGH_REGISTER 20.0  /* so many rises above 0 is where only a register starts */
#define LIKE_HOMES 30.0     /* the most by which homes differ in their mean */
#define LIKE_FEW_HOMES 10.0 /* and two or three, unless they state one unit */
#define LEAST_ID 1000.0     /* a constant this large names something */
#define OFTEN_IDLE 0.3      /* a share of zeros that no whole home has */
#define HOME_PARTS                                                                                 \
    "home house hh user customer client consumer site meter flat apartment building dwelling haus"
enum { ALL_CANDIDATES = -1 };

#define FOR_OPEN(c, file)                                                                          \
    for (gl_candidate *c = (file)->candidates; c < (file)->candidates + (file)->candidate_count;   \
         c++)                                                                                      \
        if (!c->ignored)

static unsigned bit(gl_meaning meaning) { return 1U << meaning; }

static const unsigned outflows = 1U << GL_EXPORT | 1U << GL_GENERATION;

static bool is_in(const gl_candidate *c, unsigned meanings) {
    return meanings & bit(c->sense.meaning);
}

static const gl_unit *unit_of(const gl_meter_file *file, const gl_candidate *c) {
    return c->unit ? c->unit : file->options->unit;
}

/* The open candidates of some meanings, taken together. */
typedef struct {
    size_t count, named;
    unsigned meanings, shares; /* the bits of those that occur */
    gl_candidate *first, *last;
    double sum, checksum, risen, idle; /* the last adds up their shares of zeros */
    bool alike, distinct; /* their names follow one pattern; no two neighbours have the same */
} group;

static group gather(const gl_meter_file *file, unsigned meanings) {
    group g = {.alike = true, .distinct = true};
    uint64_t pattern = 0;
    FOR_OPEN(c, file) {
        if (!is_in(c, meanings))
            continue;
        const char *name = gl_candidate_name(file, c);
        const uint64_t own = file->candidate_count > 1 ? gl_name_pattern(name) : 0;
        g.alike &= g.count == 0 || own == pattern;
        g.distinct &=
            g.count == 0 || !*name || !gl_same_name(name, gl_candidate_name(file, g.last));
        pattern = own;
        g.first = g.count++ == 0 ? c : g.first;
        g.last = c;
        g.named += c->named != 0;
        g.meanings |= bit(c->sense.meaning);
        g.shares |= 1U << c->sense.share;
        g.sum += c->numbers.sum;
        g.checksum += c->numbers.checksum;
        g.risen += c->numbers.risen;
        g.idle += (double)c->numbers.zeros / (double)c->numbers.numbers;
    }
    return g;
}

static void set_aside(const gl_meter_file *file, unsigned meanings, const char *why) {
    FOR_OPEN(c, file)
    if (is_in(c, meanings) && !c->named)
        c->ignored = why;
}

/* ---- What the scenario says ---- */

static bool is_listed(const gl_names *names, const char *name) {
    for (size_t k = 0; *name && k < names->count; k++)
        if (gl_same_name(gl_name(names, k), name))
            return true;
    return false;
}

static bool lists_column(const gl_meter_file *file, const gl_names *names, const gl_candidate *c) {
    for (size_t k = 0; c->column != GL_NO_COLUMN && k < names->count; k++)
        if (gl_names_column(&file->table, c->column, gl_name(names, k)))
            return true;
    return false;
}

static gridlasso_code check_names(const gl_meter_file *file, const gl_names *names, const char *key,
                                  gridlasso_error *error) {
    for (size_t k = 0; k < names->count; k++) {
        const char *name = gl_name(names, k), *nearest = "";
        bool met = false;
        for (size_t m = 0; m < file->meters.count; m++)
            met |= gl_same_name(gl_name(&file->meters, m), name);
        for (const gl_candidate *c = file->candidates;
             !met && c < file->candidates + file->candidate_count; c++) {
            const char *other = gl_candidate_name(file, c);
            met = gl_same_name(gl_channel_name(file, c), name) ||
                  (c->column != GL_NO_COLUMN && gl_names_column(&file->table, c->column, name));
            nearest = !*nearest || gl_name_distance(name, other) < gl_name_distance(name, nearest)
                          ? other
                          : nearest;
        }
        if (!met)
            return GL_BAD_INPUT(
                error,
                "%s: demand.%s names \"%.60s\", which is no column of readings, meter "
                "or channel here; the nearest is \"%.60s\"",
                file->options->path, key, name, nearest);
    }
    return GRIDLASSO_OK;
}

/* Naming columns leaves the other columns out, and naming channels the other channels. A candidate
 * is itself named if that leaves nothing open about it. */
static void take_names(gl_meter_file *file) {
    const gl_names *columns = &file->options->columns, *generation = &file->options->generation;
    bool by_column = false, by_channel = false;
    size_t readable = 0;
    FOR_OPEN(c, file) {
        by_column |= lists_column(file, columns, c);
        by_channel |= is_listed(columns, gl_channel_name(file, c));
        readable += c->channel == 0 && c->sense.meaning != GL_OTHER &&
                    c->numbers.numbers > c->numbers.others;
    }
    FOR_OPEN(c, file) {
        const char *channel_name = gl_channel_name(file, c);
        const int column = lists_column(file, generation, c) ? -1 : lists_column(file, columns, c);
        const int channel =
            is_listed(generation, channel_name) ? -1 : is_listed(columns, channel_name);
        const bool usable = column != 0 || c->column == GL_NO_COLUMN ||
                            (readable <= 1 && c->numbers.numbers > c->numbers.others &&
                             gl_sense_of(gl_column_name(file, c), false).meaning != GL_OTHER);
        if ((by_column && column == 0) || (by_channel && channel == 0))
            c->ignored = "not in demand.columns";
        else if (channel != 0 ? usable : column != 0 && file->channels.count == 1)
            c->named = column < 0 || channel < 0 ? -1 : 1;
        if (!c->ignored && (column < 0 || channel < 0) && !gl_is_outflow(c->sense.meaning) &&
            (c->named || c->sense.meaning != GL_OTHER))
            c->sense.meaning = GL_GENERATION;
        if (c->named > 0 && (gl_is_outflow(c->sense.meaning) || c->sense.meaning == GL_OTHER))
            c->sense.meaning = GL_UNKNOWN;
    }
}

/* ---- What cannot be the demand ---- */

static void read_senses(gl_meter_file *file) {
    bool has_e = false, has_b = false;
    FOR_OPEN(c, file) {
        has_e |= gl_same_name(gl_column_name(file, c), "E1");
        has_b |= gl_same_name(gl_column_name(file, c), "B1");
    }
    const bool by_ids = file->options->homes > 0 && file->layout.meter == GL_NO_COLUMN;
    FOR_OPEN(c, file) {
        const char *channel = gl_channel_name(file, c);
        c->sense = by_ids ? (gl_sense){0} : gl_sense_of(gl_column_name(file, c), has_e && has_b);
        if (*channel || file->channels.count > 1)
            c->sense =
                gl_sense_of_both(c->sense, gl_sense_of(channel, true), file->channels.count > 1);
        if (c->foreign)
            c->sense.meaning = GL_OTHER;
    }
}

/* It never changes for a meter, and is an account's number or the like, or a spare column of 0. */
static bool is_label(const gl_meter_file *file, const gl_candidate *c) {
    const gl_numbers *n = &c->numbers;
    const char *name = gl_column_name(file, c);
    return n->rises + n->falls == 0 && n->numbers > GL_SAMPLES && !gl_unit_in(name) &&
           file->options->homes == 0 &&
           (n->samples[0] >= LEAST_ID * LEAST_ID ||
            gl_has_word(name, "number serial code account type") ||
            (file->channels.count > 1 &&
             (n->samples[0] >= LEAST_ID || (n->most == 0 && gl_has_word(name, "register")))));
}

static void set_aside_unfit(gl_meter_file *file) {
    bool any_unit = false;
    FOR_OPEN(c, file) {
        const gl_numbers *n = &c->numbers;
        const bool unnamed =
            c->column != GL_NO_COLUMN && !*gl_column_name(file, c) && file->table.header.count > 0;
        if (n->numbers == 0 || (n->others > n->numbers && !c->named))
            c->ignored = n->others > 0 ? "text" : "empty";
        else if (c->named)
            continue;
        else if (c->sense.meaning == GL_OTHER)
            c->ignored = "another quantity";
        else if (unnamed && file->candidate_count > 1 &&
                 (c->column < file->layout.time[0] || n->ones + 1 >= n->numbers))
            c->ignored = "a row number";
        else if (file->layout.value_count > 1 && is_label(file, c))
            c->ignored = "a constant";
        any_unit |= !c->ignored && gl_unit_in(gl_column_name(file, c));
    }
    FOR_OPEN(c, file)
    if (any_unit && !c->unit && !c->named && file->options->homes == 0 &&
        is_in(c, bit(GL_UNKNOWN) | bit(GL_PLAIN)))
        c->ignored = "no unit";
}

/* ---- Registers ---- */

/* A register only rises, but for a rare new start. Fewer rises say little, unless it stands high.
 */
static gl_answer is_counter(const gl_meter_file *file, const gl_candidate *c) {
    const gl_numbers *n = &c->numbers;
    const gl_unit *unit = unit_of(file, c);
    if (file->options->counter != GL_UNSAID)
        return file->options->counter;
    if ((unit && !unit->energy) || n->rises < 2 || n->least < 0)
        return GL_NO;
    const bool high = n->least > HIGH_REGISTER * n->risen / (double)n->rises;
    const bool rising = n->falls == 0
                            ? n->rises >= GL_TELLING_RISES || high
                            : n->falls * GL_TELLING_RISES <= n->rises &&
                                  (n->falls > 1 || high || n->rises / 4 >= GL_TELLING_RISES);
    return !rising ? GL_NO : high || c->sense.counter ? GL_YES : GL_UNSAID;
}

static bool is_near(double a, double b, double share) {
    return fabs(a - b) <= share * fmax(fabs(a), fabs(b));
}

/* Beside readings by interval, a register that rises by their sum says nothing new. Beside other
 * registers, one that stands still is one too. */
static gridlasso_code find_counters(gl_meter_file *file, gridlasso_error *error) {
    bool any = false;
    FOR_OPEN(c, file) {
        const gl_answer counter = is_counter(file, c);
        c->counter = counter != GL_NO;
        if (c->counter && !c->named && file->options->counter == GL_UNSAID) {
            FOR_OPEN(other, file)
            if (is_counter(file, other) == GL_NO &&
                is_near(other->numbers.sum, c->numbers.risen, SAME_POWER))
                c->ignored = "the register of another";
        }
        if (counter == GL_UNSAID && !c->ignored)
            return gl_refuse_counter(file, c, error);
        any |= c->counter && !c->ignored;
    }
    FOR_OPEN(c, file) {
        const gl_unit *unit = unit_of(file, c);
        if (any && unit && !unit->energy && file->options->counter == GL_YES && !c->named)
            c->ignored = "no register";
        c->counter |= any && c->numbers.falls == 0 && (!unit || unit->energy) &&
                      file->options->counter == GL_UNSAID;
    }
    return GRIDLASSO_OK;
}

/* ---- The two sides ---- */

static bool is_sum_of(const gl_numbers *whole, double sum, double checksum) {
    return whole->magnitude > 0 && fabs(whole->sum - sum) <= SAME_SUM * whole->magnitude &&
           fabs(whole->checksum - checksum) <= SAME_SUM * 0.5 * whole->magnitude;
}

/* A meter's import less its export is its demand, whatever lies behind it. */
static void choose_pair(const gl_meter_file *file) {
    const group imports = gather(file, bit(GL_IMPORT)), exports = gather(file, bit(GL_EXPORT)),
                loads = gather(file, bit(GL_LOAD)), made = gather(file, bit(GL_GENERATION)),
                net = gather(file, bit(GL_NET));
    const group drawn = imports.count > 0 ? imports : loads,
                fed = exports.count > 0 ? exports : made;
    const unsigned all = (unsigned)ALL_CANDIDATES;
    if (made.named > 0 && loads.count > 0 && imports.count > 0)
        set_aside(file, all & ~bit(GL_LOAD) & ~bit(GL_GENERATION), "within load less generation");
    else if (imports.count > 0 && exports.count > 0 && made.named == 0)
        set_aside(file, all & ~bit(GL_IMPORT) & ~bit(GL_EXPORT), "within import less export");
    else if (net.count == 1 && drawn.count > 0 && fed.named == 0 &&
             is_sum_of(&net.first->numbers, drawn.sum - fed.sum, drawn.checksum - fed.checksum))
        set_aside(file, all & ~bit(GL_NET), "within the net");
}

static double mean_kw(const gl_meter_file *file, const gl_candidate *c) {
    const gl_unit *unit = unit_of(file, c);
    const double mean = c->numbers.magnitude / (double)c->numbers.numbers;
    return unit && unit->energy && c->interval > 0 ? mean * GL_HOUR / (double)c->interval : mean;
}

/* The same readings as power and as energy; and a column that adds the others up, or averages them.
 */
static void set_aside_repeats(const gl_meter_file *file, unsigned side) {
    const group g = gather(file, side);
    if (g.count == 2 && g.named == 0 && g.first->unit && g.last->unit &&
        g.first->unit->energy != g.last->unit->energy && !(g.meanings & bit(GL_UNKNOWN)) &&
        is_near(mean_kw(file, g.first), mean_kw(file, g.last), SAME_POWER))
        (g.first->unit->energy ? g.last : g.first)->ignored = "the same as power";
    FOR_OPEN(c, file) {
        const double sum = g.sum - c->numbers.sum, checksum = g.checksum - c->numbers.checksum,
                     others = (double)g.count - 1;
        if (g.count > 2 && is_in(c, side) && !c->named && (c->sense.total || !g.alike) &&
            c->numbers.least < c->numbers.most &&
            (!c->counter || is_near(2 * c->numbers.risen, g.risen, SAME_SUM)) &&
            (is_sum_of(&c->numbers, sum, checksum) ||
             (c->sense.total && is_sum_of(&c->numbers, sum / others, checksum / others)))) {
            c->ignored = "the total of others";
            return;
        }
    }
}

/* Phases and the like add up to a home. So do tariffs, if they take turns. */
static bool are_parts(const gl_meter_file *file, const group *g) {
    const bool turns = g->idle >= (double)g->count - 1.1 || file->channels.count > 1 ||
                       g->first->counter ||
                       g->first->numbers.numbers + g->last->numbers.numbers <= file->rows + 2;
    return !(g->meanings & bit(GL_UNKNOWN) && g->named < g->count) &&
           (g->shares == 1U << GL_CIRCUIT || (g->shares == 1U << GL_TARIFF && turns));
}

/* As P1, R or a_active_power may be. */
static bool may_be_phase(const char *name) {
    char rest[GL_LONGEST_NAME], *digit = rest;
    gl_without_unit(name, rest);
    while ((digit = strpbrk(digit, "0123456789")))
        *digit = ' ';
    return gl_has_word(rest, "p r u v l i e ch channel power energy active leistung");
}

/* Names of one pattern, such as User1 and User2, or free names over numbers that look like homes'.
 */
static bool are_homes(const gl_meter_file *file, const group *g, unsigned side) {
    const bool few = g->count <= 3;
    if (g->shares != 1U << GL_WHOLE || !g->distinct || (g->meanings & (g->meanings - 1)))
        return false;
    const char *name = gl_candidate_name(file, g->first);
    const bool of_homes = gl_has_part(name, HOME_PARTS);
    if (g->alike && g->meanings == bit(GL_UNKNOWN))
        return !few || of_homes || !may_be_phase(name);
    if (g->alike)
        return !few || of_homes || (g->meanings == bit(GL_LOAD) && g->idle < OFTEN_IDLE);
    double least = INFINITY, most = 0;
    bool plausible = g->meanings == bit(GL_UNKNOWN) || (g->meanings == bit(GL_LOAD) && !few);
    FOR_OPEN(c, file) {
        if (!is_in(c, side))
            continue;
        least = fmin(least, mean_kw(file, c));
        most = fmax(most, mean_kw(file, c));
        plausible &=
            !c->sense.total && !gl_is_sunlit(c) &&
            (c->counter || (double)c->numbers.zeros <= OFTEN_IDLE * (double)c->numbers.numbers) &&
            (!c->unit || !g->first->unit || c->unit->energy == g->first->unit->energy);
    }
    const bool one_unit = g->first->unit && g->first->unit == g->last->unit;
    return plausible &&
           (g->first->counter || most <= (few && !one_unit ? LIKE_FEW_HOMES : LIKE_HOMES) * least);
}

/* How many homes the drawn side is of; 0 if that is not certain. */
static size_t count_homes(const gl_meter_file *file, const group *g, unsigned side) {
    const gl_combine combine = file->options->combine;
    const bool chosen = g->named == g->count, one_meaning = !(g->meanings & (g->meanings - 1));
    const bool columns_only = file->layout.meter == GL_NO_COLUMN && file->channels.count == 1;
    if (g->count == 1)
        return chosen || !gl_is_sunlit(g->first) || file->options->homes > 0;
    if (file->options->homes > 0 && columns_only)
        return g->count;
    if (combine != GL_COMBINE_DEFAULT && (chosen || one_meaning))
        return combine == GL_COMBINE_MEAN ? g->count : 1;
    if (are_parts(file, g) || (chosen && !columns_only))
        return 1;
    const bool no_sign_of_parts =
        g->shares == 1U << GL_WHOLE && g->distinct && g->idle < 0.9 * ((double)g->count - 1);
    return columns_only && (are_homes(file, g, side) || (chosen && one_meaning && no_sign_of_parts))
               ? g->count
               : 0;
}

/* Generation may only be taken off a load that does not yet allow for it. */
static bool goes_with(const gl_meter_file *file, const group *fed, const group *drawn,
                      size_t homes) {
    const unsigned partners = fed->meanings == bit(GL_EXPORT)
                                  ? bit(GL_IMPORT) | bit(GL_LOAD) | bit(GL_PLAIN)
                                  : bit(GL_LOAD);
    if (fed->named == fed->count)
        return true;
    if (fed->meanings == outflows || (drawn->meanings & ~partners))
        return false;
    return homes > 1 ? fed->count == homes && fed->alike
                     : fed->count == 1 || are_parts(file, fed) ||
                           file->options->combine == GL_COMBINE_SUM;
}

/* What is fed in may have been written as negative already. */
static int sign_of_outflow(const gl_candidate *c) {
    enum { MOSTLY = 20 };
    const gl_numbers *n = &c->numbers;
    const double negative = 0.5 * (n->magnitude - n->sum), positive = n->magnitude - negative;
    return MOSTLY * negative <= positive ? -1 : MOSTLY * positive <= negative ? 1 : c->named;
}

static gridlasso_code settle_sides(gl_meter_file *file, gridlasso_error *error) {
    const unsigned inflows = ~outflows;
    choose_pair(file);
    if (file->options->homes == 0) {
        set_aside_repeats(file, inflows);
        set_aside_repeats(file, outflows);
    }
    const group drawn = gather(file, inflows), fed = gather(file, outflows);
    if (drawn.count + fed.count == 0)
        return gl_refuse_roles(file, "no column or channel is certain to hold the demand", error);
    file->homes = drawn.count > 0 ? count_homes(file, &drawn, inflows)
                  : fed.named == fed.count && file->options->combine != GL_COMBINE_MEAN
                      ? 1
                      : count_homes(file, &fed, outflows);
    file->separate = file->homes > 1;
    if (file->homes == 0)
        return gl_refuse_roles(file,
                               drawn.count == 1
                                   ? "its readings are 0 at night, so they may be generation"
                                   : "it is not certain which of these make up the demand, or how",
                               error);
    if (drawn.count > 0 && fed.count > 0 && !goes_with(file, &fed, &drawn, file->homes))
        return gl_refuse_roles(file, "it is not certain what is to be taken off what", error);
    FOR_OPEN(c, file) {
        c->sign = is_in(c, outflows) ? sign_of_outflow(c) : 1;
        if (c->sign == 0)
            return gl_refuse_roles(file, "what is fed in has both signs", error);
    }
    return GRIDLASSO_OK;
}

/* ---- Meters ---- */

/* Names such as "import" and "solar" in the column of meters are not those of homes. */
static gridlasso_code check_meter(const gl_meter_file *file, const char *name,
                                  gridlasso_error *error) {
    const gl_sense sense = gl_sense_of(name, false);
    const char *column = gl_cell(&file->table.header, file->layout.meter);
    if (*name && !sense.total && (sense.meaning < GL_IMPORT || sense.meaning == GL_OTHER) &&
        sense.share != GL_APPLIANCE)
        return GRIDLASSO_OK;
    if (!*name)
        return GL_BAD_INPUT(error,
                            "%s: some rows name no meter in the column \"%.60s\", and others do; "
                            "fill them in, or list the meters in demand.columns",
                            file->options->path, column);
    return GL_BAD_INPUT(
        error,
        "%s: \"%.60s\" in the column \"%.60s\" does not sound like a home. If that column "
        "holds the channels of one, add to \"demand\":\n  \"channel\": \"%.60s\"\nIf it "
        "holds homes, name it in demand.meter, or list them in demand.columns",
        file->options->path, name, column, column);
}

/* With a column of meters, each that draws anything counts as that many homes. */
static gridlasso_code count_meters(gl_meter_file *file, gridlasso_error *error) {
    const gl_demand_options *options = file->options;
    bool chosen = false;
    for (size_t m = 0; m < file->meters.count; m++)
        chosen |= is_listed(&options->columns, gl_name(&file->meters, m));
    unsigned char *sides = gl_allocate_zeroed(file->meters.count, 1);
    if (!sides)
        return GL_NO_MEMORY(error, "the meters");
    size_t drawing = 0, any = 0;
    gridlasso_code code = GRIDLASSO_OK;
    for (gl_series *series = file->series; series < file->series + file->series_count; series++) {
        const char *name = gl_name(&file->meters, series->meter);
        const gl_candidate *c = &file->candidates[series->candidate];
        const bool generates = is_listed(&options->generation, name);
        const bool left_out =
            series->count == 0 || (chosen && !generates && !is_listed(&options->columns, name));
        series->sign = left_out ? 0 : generates ? -abs(c->sign) : c->sign;
        if (series->sign == 0)
            continue;
        if (!code && !sides[series->meter] && file->meters.count > 1 && !chosen && !generates &&
            options->meter.count == 0 && options->homes == 0)
            code = check_meter(file, name, error);
        const bool draws = !generates && !gl_is_outflow(c->sense.meaning);
        any += sides[series->meter] == 0;
        drawing += draws && !(sides[series->meter] & 1);
        sides[series->meter] |= draws ? 1 : 2;
    }
    free(sides);
    const bool one_home = options->combine == GL_COMBINE_SUM && gather(file, ~outflows).count == 1;
    file->homes *= one_home ? 1 : gl_max_size(drawing > 0 ? drawing : any, 1);
    return code;
}

gridlasso_code gl_assign_roles(gl_meter_file *file, gridlasso_error *error) {
    GL_TRY(check_names(file, &file->options->columns, "columns", error));
    GL_TRY(check_names(file, &file->options->generation, "generation", error));
    read_senses(file);
    take_names(file);
    set_aside_unfit(file);
    GL_TRY(find_counters(file, error));
    GL_TRY(settle_sides(file, error));
    return count_meters(file, error);
}
