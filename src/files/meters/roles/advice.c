/* What is said of a meter file: what was understood, or what is in doubt and what would settle it.
 */
#include <string.h>

#include "files/meters/common/meter_file.h"

#define UNLIKE 100.0       /* a ratio of magnitudes */
#define USUAL_MEAN_KW 20.0 /* at most */
enum { MOST_ADVISED = 8, LONGEST_ADVICE = 250 };

static const gl_candidate *end_of(const gl_meter_file *file) {
    return file->candidates + file->candidate_count;
}

/* A column whose header is empty or not its own goes by its place. */
static const char *key_name(const gl_meter_file *file, const gl_candidate *c,
                            char place[GL_NUMBER_BYTES]) {
    const char *name = gl_candidate_name(file, c);
    bool own = *name;
    for (const gl_candidate *other = file->candidates; own && other < end_of(file); other++)
        own = other->column == c->column || name != gl_column_name(file, c) ||
              !gl_same_name(name, gl_column_name(file, other));
    snprintf(place, GL_NUMBER_BYTES, "#%zu", c->column + 1);
    return own ? name : c->column == GL_NO_COLUMN ? "readings" : place;
}

static bool list_name(gl_sentence *s, const gl_meter_file *file, const gl_candidate *c) {
    char place[GL_NUMBER_BYTES];
    return gl_sentence_list(s, s->listed < MOST_ADVISED ? key_name(file, c, place) : "");
}

static void add_samples(gl_sentence *s, const gl_candidate *c) {
    for (size_t k = 0; k < gl_min_size(c->numbers.numbers, GL_SAMPLES); k++) {
        char number[GL_NUMBER_BYTES];
        *gl_write_number(number, c->numbers.samples[k]) = '\0';
        gl_sentence_add(s, "%s%.10s", k == 0 ? " (" : ", ", number);
    }
    gl_sentence_add(s, ", ...)");
}

/* Advice goes by the numbers too, where reading would not. */
static bool is_fed(const gl_candidate *c) {
    return !c->ignored && (gl_is_outflow(c->sense.meaning) || gl_is_sunlit(c));
}
static bool is_drawn(const gl_candidate *c) { return !c->ignored && !is_fed(c); }

/* `"key": [names]` of those that pass the test, or of `one` alone. Beyond a few, the list is left
 * for the user to finish, and is no valid JSON. */
static void add_key(gl_sentence *s, const gl_meter_file *file, const char *key,
                    bool (*test)(const gl_candidate *), const gl_candidate *one) {
    const size_t start = s->length;
    size_t count = 0;
    gl_sentence_add(s, "\"%s\": [", key);
    if (one && file->channels.count > 1 && one->column != GL_NO_COLUMN &&
        file->layout.value_count > 1 && strcmp(key, "columns") == 0) {
        gl_sentence_quote(s, gl_column_name(file, one));
        count++;
    }
    for (const gl_candidate *c = file->candidates; c < end_of(file); c++) {
        char place[GL_NUMBER_BYTES];
        if (one ? c != one : !test(c))
            continue;
        gl_sentence_add(s, "%s", count > 0 ? ", " : "");
        if (count++ == MOST_ADVISED || s->length - start > LONGEST_ADVICE) {
            gl_sentence_add(s, "...");
            break;
        }
        gl_sentence_quote(s, key_name(file, c, place));
    }
    gl_sentence_add(s, "]");
}

/* How much its name speaks of all that a home draws. */
static int rank_of(const gl_meter_file *file, const gl_candidate *c) {
    static const int ranks[GL_MEANINGS] = {
        [GL_NET] = 5, [GL_LOAD] = 4, [GL_IMPORT] = 3, [GL_PLAIN] = 1};
    char stem[GL_LONGEST_NAME];
    gl_without_unit(gl_candidate_name(file, c), stem);
    if (gl_same_name(stem, "grid"))
        return 4 * ranks[GL_NET];
    const bool whole = c->sense.share == GL_WHOLE,
               total = c->sense.total || gl_name_among(stem, "home house");
    return whole ? 4 * ranks[c->sense.meaning] + 5 * total : 0;
}

/* The one candidate that is most likely to be that; NULL if none stands out. */
static const gl_candidate *likeliest(const gl_meter_file *file) {
    const gl_candidate *best = NULL;
    int highest = -1;
    for (const gl_candidate *c = file->candidates; c < end_of(file); c++) {
        const int rank = is_drawn(c) ? rank_of(file, c) : -1;
        best = rank > highest ? c : rank == highest ? NULL : best;
        highest = rank > highest ? rank : highest;
    }
    return best;
}

/* Solar power goes with a load, and export with an import. A net has allowed for both. */
static const gl_candidate *partner_of(const gl_meter_file *file, const gl_candidate *drawn) {
    const gl_candidate *found = NULL;
    for (const gl_candidate *c = file->candidates;
         c < end_of(file) && drawn->sense.meaning != GL_NET && drawn->numbers.least >= 0; c++)
        if (is_fed(c) &&
            !(c->sense.meaning == GL_GENERATION && drawn->sense.meaning == GL_IMPORT) &&
            (!found || (c->sense.meaning == GL_GENERATION) == (drawn->sense.meaning == GL_LOAD)))
            found = c;
    return found;
}

static void advise_one(gl_sentence *s, const gl_meter_file *file, const gl_candidate *drawn) {
    const gl_candidate *fed = partner_of(file, drawn);
    gl_sentence_add(s, "\n  ");
    add_key(s, file, "columns", NULL, drawn);
    if (fed) {
        gl_sentence_add(s, ", ");
        add_key(s, file, "generation", NULL, fed);
    }
    gl_sentence_add(
        s, fed ? "\n      if the first less the second is all that a home takes from the grid"
               : "\n      if that alone is all that a home takes from the grid");
}

/* Nothing says that one includes another, or is of another kind. */
static bool are_peers(const gl_meter_file *file) {
    const gl_candidate *first = NULL;
    for (const gl_candidate *c = file->candidates; c < end_of(file); c++) {
        if (!is_drawn(c))
            continue;
        first = first ? first : c;
        const double ratio = c->numbers.magnitude / first->numbers.magnitude;
        if (ratio > UNLIKE || ratio < 1 / UNLIKE || c->sense.meaning != first->sense.meaning ||
            c->sense.share != first->sense.share ||
            (c->unit && first->unit && c->unit->energy != first->unit->energy))
            return false;
    }
    return true;
}

static void advise_all(gl_sentence *s, const gl_meter_file *file, size_t fed) {
    gl_sentence_add(s, "\n  ");
    add_key(s, file, "columns", is_drawn, NULL);
    if (fed > 0) {
        gl_sentence_add(s, ", ");
        add_key(s, file, "generation", is_fed, NULL);
    }
    gl_sentence_add(s,
                    ", \"combine\": \"sum\"\n      if they are parts of one home and none includes "
                    "another; \"mean\" if they are separate homes");
}

gridlasso_code gl_refuse_roles(const gl_meter_file *file, const char *reason,
                               gridlasso_error *error) {
    const gl_candidate *drawn = likeliest(file);
    size_t drawn_count = 0, fed_count = 0;
    gl_sentence s = {0};
    for (const gl_candidate *c = file->candidates; c < end_of(file); c++) {
        drawn_count += is_drawn(c);
        fed_count += is_fed(c);
    }
    for (const gl_candidate *c = file->candidates; c < end_of(file); c++)
        if ((drawn_count + fed_count > 0 ? !c->ignored : c->numbers.numbers > 0) &&
            list_name(&s, file, c))
            add_samples(&s, c);
    if (s.listed == 0)
        return GL_BAD_INPUT(error,
                            "%s, line %zu: no column has numbers from here on; check the file",
                            file->options->path, file->layout.data_line);
    gl_sentence_end(&s);
    gl_sentence_add(&s, ". Settle it with demand.columns, demand.generation%s",
                    drawn_count > 1 ? " or demand.combine" : "");
    if (drawn)
        advise_one(&s, file, drawn);
    else if (drawn_count > 1 && are_peers(file))
        advise_all(&s, file, fed_count);
    if (!drawn && drawn_count > 1)
        gl_sentence_add(&s, "\n  If only some are the demand, list those in \"columns\", and any "
                            "that are fed in under \"generation\"");
    if (drawn_count + fed_count == 1 && !drawn) {
        gl_sentence_add(&s, "\n  ");
        add_key(&s, file, "generation", is_fed, NULL);
        gl_sentence_add(&s, "\n      if it is positive where a home feeds in; name it in "
                            "\"columns\" if it is drawn");
    }
    return GL_BAD_INPUT(error, "%s, line %zu: %s: %s", file->options->path,
                        gl_max_size(file->table.header.line, 1), reason, s.text);
}

gridlasso_code gl_refuse_counter(const gl_meter_file *file, const gl_candidate *candidate,
                                 gridlasso_error *error) {
    gl_sentence s = {0};
    list_name(&s, file, candidate);
    add_samples(&s, candidate);
    return GL_BAD_INPUT(
        error,
        "%s, line %zu: %s rises as a register does. Settle it with demand.counter, or "
        "leave it out with demand.columns\n  \"counter\": true\n      if each reading is "
        "the total so far\n  \"counter\": false\n      if it is its own interval's",
        file->options->path, gl_max_size(file->table.header.line, 1), s.text);
}

static void describe_side(gl_sentence *s, const gl_meter_file *file, int sign, const char *verb) {
    for (const gl_candidate *c = file->candidates; c < end_of(file); c++) {
        if (c->sign != sign || (sign == 0 && c->numbers.numbers == 0))
            continue;
        if (s->listed == 0)
            gl_sentence_add(s, "%s%s ", s->length > 0 ? "; " : "", verb);
        if (list_name(s, file, c) && (sign == 0 || c->counter))
            gl_sentence_add(s, " (%s)", sign == 0 ? c->ignored : "a register");
    }
    const size_t count = s->listed;
    gl_sentence_end(s);
    if (sign > 0 && count > 1 && file->options->homes == 0)
        gl_sentence_add(s, " as %s", file->separate ? "separate homes" : "parts of a home");
}

static void add_count(gl_sentence *s, size_t count, const char *thing, const char *rest) {
    if (count > 0)
        gl_sentence_add(s, "%s%zu %s%s%s", s->length > 0 ? ", " : "", count, thing,
                        count == 1 ? "" : "s", rest);
}

void gl_describe_demand(const gl_meter_file *file) {
    gl_demand *demand = file->demand;
    gl_sentence *s = &demand->description;
    const gl_series *first = file->series;
    char from[GL_STAMP_BYTES], to[GL_STAMP_BYTES];
    while (first->sign == 0)
        first++;
    gl_clock_format(&demand->clock, 0, from);
    gl_clock_format(&demand->clock, (double)demand->steps, to);
    add_count(s, file->homes, "meter", "");
    if (file->options->sum_of > 0 && file->options->sum_of != 1)
        gl_sentence_add(s, " (a sum over %g homes)", file->options->sum_of);
    gl_sentence_add(s, ", %s to %s, every %g min, in %s", from, to, (double)file->interval / 60,
                    first->unit->name);
    add_count(s, gl_max_size(demand->clock.change_count, 1) - 1, "clock change", "");
    add_count(s, file->filled, "gap", " filled");
    add_count(s, file->undated_rows, "row", " without a date left out");
    describe_side(&demand->roles, file, 1, "read");
    describe_side(&demand->roles, file, -1, "subtracted");
    describe_side(&demand->roles, file, 0, "ignored");
    gl_sentence_add(&demand->roles, "%s; the mean is %.3g kW per home",
                    file->layout.stamps == GL_STAMPS_END ? "; stamps end their intervals" : "",
                    demand->mean_kw);
    if (demand->of_one_home && fabs(demand->mean_kw) > USUAL_MEAN_KW)
        gl_sentence_add(&demand->roles,
                        ", which is much for one; if it is a total, set demand.sum_of");
}
