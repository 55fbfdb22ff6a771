#include "report/digest.h"

#include <string.h>

#include "results/case_table.h"

enum { MOST_SAMPLED_WEIGHTS = 4000 };

gl_digest *gl_digest_create(const gl_clock *clock, size_t start, size_t households, size_t steps) {
    gl_digest *digest = gl_allocate(1, sizeof *digest);
    if (!digest)
        return NULL;
    memset(digest, 0,
           sizeof *digest); /* touched now, so that a long run holds no more than a short one */
    digest->clock = clock;
    digest->start = start;
    digest->households = households;
    digest->steps_per_bin = gl_divide_up(steps, GL_DIGEST_BINS);
    digest->passes_per_point = 1;
    return digest;
}

void gl_digest_order_by_weight(gl_digest *digest, const double *weights, size_t count) {
    double sample[MOST_SAMPLED_WEIGHTS];
    const size_t size = gl_min_size(count, GL_LENGTH(sample));
    if (digest->households <= GL_DIGEST_ROWS || size < GL_DIGEST_ROWS)
        return;
    for (size_t k = 0; k < size; k++)
        sample[k] = weights[k * count / size];
    gl_statistics_of(sample, size);
    for (size_t r = 0; r < GL_DIGEST_ROWS; r++) {
        digest->rows[r].lowest_weight = sample[r * size / GL_DIGEST_ROWS];
        if (r > 0 && digest->rows[r].lowest_weight == digest->rows[r - 1].lowest_weight)
            return;
    }
    digest->by_weight = true; /* and every row will hold at least its own sampled household */
    for (gl_digest_row *row = digest->rows; row < digest->rows + GL_DIGEST_ROWS; row++)
        snprintf(row->id, sizeof row->id, "%.2g", row->lowest_weight);
}

static size_t row_of(const gl_digest *digest, size_t household, double weight) {
    if (!digest->by_weight)
        return household * gl_digest_rows(digest) / digest->households;
    size_t row = 0;
    for (size_t left = GL_DIGEST_ROWS; left > 1; left -= left / 2)
        row += digest->rows[row + left / 2].lowest_weight <= weight ? left / 2 : 0;
    return row;
}

static void keep_id(gl_digest_row *row, const char *id) {
    size_t length = gl_min_size(strlen(id), sizeof row->id - 1);
    while (length > 0 && (id[length] & 0xc0) == 0x80)
        length--; /* not within a character */
    memcpy(row->id, id, length);
}

void gl_digest_add_block(gl_digest *digest, const gl_block *block) {
    const size_t shown = block->first_step < GL_DIGEST_COLUMNS
                             ? gl_min_size(block->steps, GL_DIGEST_COLUMNS - block->first_step)
                             : 0;
    const double *charge = gl_block_values(block, GL_BLOCK_CHARGE),
                 *discharge = gl_block_values(block, GL_BLOCK_DISCHARGE);
    const double *soc = gl_block_values(block, GL_BLOCK_SOC),
                 *cycles = gl_block_values(block, GL_BLOCK_FIGURES);
    const char *id = gl_block_ids(block);
    for (size_t i = 0; i < block->count; i++, id += strlen(id) + 1) {
        gl_digest_row *row = &digest->rows[row_of(digest, block->first + i,
                                                  gl_block_values(block, GL_BLOCK_WEIGHTS)[i])];
        if (block->first_step == 0 && block->steps > 0 && row->households++ == 0 &&
            !digest->by_weight)
            keep_id(row, id);
        for (size_t n = 0; n < shown; n++) {
            row->charge[block->first_step + n] += charge[i * block->steps + n];
            row->discharge[block->first_step + n] += discharge[i * block->steps + n];
        }
        row->cycles += cycles[i];
        row->most_cycles = cycles[i] > row->most_cycles ? cycles[i] : row->most_cycles;
    }
    for (size_t n = 0; n < block->steps; n++) {
        double stored = 0;
        for (size_t i = 0; i < block->count; i++)
            stored += soc[i * block->steps + n];
        gl_digest_bin *bin = &digest->bins[(block->first_step + n) / digest->steps_per_bin];
        bin->stored_kwh += stored;
        bin->floor_kwh += gl_block_values(block, GL_BLOCK_FLOORS)[n];
    }
}

static double further_from_zero(double a, double b) { return fabs(a) > fabs(b) ? a : b; }

void gl_digest_add_step(gl_digest *digest, const gridlasso_control *step) {
    gl_digest_bin *bin = &digest->bins[step->step / digest->steps_per_bin];
    const bool first = bin->steps++ == 0;
    bin->net_kw =
        further_from_zero(bin->net_kw, digest->own_use ? step->baseline_kw : step->net_kw);
    bin->demand_kw = further_from_zero(bin->demand_kw, step->demand_kw);
    bin->min_kw = first ? step->min_kw : fmin(bin->min_kw, step->min_kw);
    bin->max_kw = first ? step->max_kw : fmax(bin->max_kw, step->max_kw);
    if (step->step < GL_DIGEST_COLUMNS)
        digest->reweighted[step->step] = step->weights_changed;
    digest->steps++;
}

void gl_digest_add_pass(gl_digest *digest, double passes, double gap) {
    if (digest->points == GL_DIGEST_PASSES) {
        digest->points /= 2;
        digest->passes_per_point *= 2;
        for (size_t k = 0; k < digest->points; k++) {
            digest->pass[k] = digest->pass[2 * k + 1];
            digest->gap[k] = digest->gap[2 * k + 1];
        }
    }
    /* The newest point is kept up to date, so the line ends at the final gap. */
    if (digest->passes_seen++ % digest->passes_per_point == 0)
        digest->points++;
    digest->pass[digest->points - 1] = passes;
    digest->gap[digest->points - 1] = gap;
}
