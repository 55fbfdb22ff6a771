#include "files/meters/roles/advice.h"

#include <string.h>

#include "files/meters/roles/sunlit.h"

#define UNLIKE 100.0 /* a ratio of magnitudes */
enum { LONGEST_ADVICE = 250 };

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
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++) {
        char place[GL_NUMBER_BYTES];
        if (one ? c != one : !test(c))
            continue;
        gl_sentence_add(s, "%s", count > 0 ? ", " : "");
        if (count++ == GL_MOST_CANDIDATES_NAMED || s->length - start > LONGEST_ADVICE) {
            gl_sentence_add(s, "...");
            break;
        }
        gl_sentence_quote(s, gl_candidate_key(file, c, place));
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
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++) {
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
         c < gl_candidates_end(file) && drawn->sense.meaning != GL_NET && drawn->numbers.least >= 0;
         c++)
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
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++) {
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
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++) {
        drawn_count += is_drawn(c);
        fed_count += is_fed(c);
    }
    for (const gl_candidate *c = file->candidates; c < gl_candidates_end(file); c++)
        if ((drawn_count + fed_count > 0 ? !c->ignored : c->numbers.numbers > 0) &&
            gl_list_candidate(&s, file, c))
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
    gl_list_candidate(&s, file, candidate);
    add_samples(&s, candidate);
    return GL_BAD_INPUT(
        error,
        "%s, line %zu: %s rises as a register does. Settle it with demand.counter, or "
        "leave it out with demand.columns\n  \"counter\": true\n      if each reading is "
        "the total so far\n  \"counter\": false\n      if it is its own interval's",
        file->options->path, gl_max_size(file->table.header.line, 1), s.text);
}
