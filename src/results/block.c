#include "results/block.h"

#include <csv.h>
#include <fcntl.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "files/text/number.h"

enum { ROWS_PER_PART = 8192, NUMBERS_PER_ROW = 5 };

gl_block *gl_block_create(const gl_fleet_table *fleet, size_t first, size_t count,
                          size_t first_step, size_t steps) {
    const gl_names *ids = &fleet->ids;
    const size_t id_bytes =
        ids->count == 0 ? count * GL_NUMBER_BYTES
                        : (first + count < ids->count ? ids->starts[first + count] : ids->length) -
                              ids->starts[first];
    gl_block *block =
        malloc(sizeof *block +
               (count * (GL_BLOCK_FIGURES * steps + GL_BLOCK_FLOORS - GL_BLOCK_FIGURES) + steps) *
                   sizeof(double) +
               id_bytes);
    if (!block)
        return NULL;
    *block = (gl_block){0, fleet->first + first, count, first_step, steps};
    memcpy(gl_block_values(block, GL_BLOCK_WEIGHTS),
           fleet->columns + GL_WEIGHT * fleet->stride + first, count * sizeof(double));
    memcpy(gl_block_values(block, GL_BLOCK_EFFICIENCIES),
           fleet->columns + GL_DISCHARGE_EFFICIENCY * fleet->stride + first,
           count * sizeof(double));
    memset(gl_block_values(block, GL_BLOCK_FLOORS), 0, steps * sizeof(double));
    char *end = gl_block_ids(block);
    if (ids->count > 0)
        end = mempcpy(end, gl_name(ids, first), id_bytes);
    for (size_t i = 0; ids->count == 0 && i < count; i++) {
        *end++ = 'h';
        end = gl_write_count(end, block->first + i);
        *end++ = '\0';
    }
    block->bytes = (size_t)(end - (char *)block);
    return block;
}

/* An apostrophe keeps a spreadsheet from running it as a formula. */
size_t gl_write_id(char cell[GL_LONGEST_CELL], const char *id) {
    char guarded[GL_LONGEST_ID + 2];
    const size_t length =
        (size_t)(stpcpy(stpcpy(guarded, strchr("=+-@", *id) ? "'" : ""), id) - guarded);
    const size_t written = strpbrk(id, ",;\"\n\t")
                               ? csv_write(cell, GL_LONGEST_CELL, guarded, length)
                               : (size_t)(stpcpy(cell, guarded) - cell);
    cell[written] = ',';
    return written + 1;
}

/* A battery often holds one power for many steps, and copying its text is much quicker. */
typedef struct {
    double value;
    char text[GL_NUMBER_BYTES];
    size_t length;
} last_power;

static char *write_power(char *text, double value, last_power *last) {
    if (value == 0)
        return mempcpy(text, ",0", 2);
    if (value != last->value)
        last->length = (size_t)(gl_write_number(last->text, value) - last->text);
    last->value = value;
    *text++ = ',';
    memcpy(text, last->text, sizeof last->text);
    return text + last->length;
}

static char *write_household(char *text, const gl_block *block, size_t i, const char *id,
                             bool dense) {
    char cell[GL_LONGEST_CELL];
    const size_t length = gl_write_id(cell, id), row = i * block->steps;
    const double *charge = gl_block_values(block, GL_BLOCK_CHARGE) + row,
                 *discharge = gl_block_values(block, GL_BLOCK_DISCHARGE) + row;
    const double *soc = gl_block_values(block, GL_BLOCK_SOC) + row;
    const gl_battery battery = {.discharge_efficiency =
                                    gl_block_values(block, GL_BLOCK_EFFICIENCIES)[i]};
    last_power last = {0}, last_delivered = {0};
    for (size_t n = 0; n < block->steps; n++) {
        if (!dense && charge[n] == 0 && discharge[n] == 0)
            continue;
        text = gl_write_count(mempcpy(text, cell, length), block->first_step + n);
        text = write_power(text, charge[n], &last);
        text = write_power(text, discharge[n], &last);
        *text++ = ',';
        text = gl_write_number(text, soc[n]);
        text = write_power(text, gl_battery_flow(&battery, charge[n], discharge[n]),
                           discharge[n] == 0 ? &last : &last_delivered);
        *text++ = '\n';
    }
    return text;
}

/* Threads format parts while one of them writes. */
gridlasso_code gl_block_write_schedule(const gl_block *block, bool dense, int threads, FILE *file,
                                       gridlasso_error *error) {
    if (block->steps == 0)
        return GRIDLASSO_OK;
    const size_t per_part = gl_divide_up(ROWS_PER_PART, block->steps),
                 parts = gl_divide_up(block->count, per_part);
    const char **ids = gl_allocate(block->count + 1, sizeof(const char *));
    if (!ids)
        return GL_NO_MEMORY(error, "the schedule's text");
    ids[0] = gl_block_ids(block);
    for (size_t i = 0; i < block->count; i++)
        ids[i + 1] = ids[i] + strlen(ids[i]) + 1;
    bool exhausted = false;
#pragma omp parallel for ordered schedule(static, 1)                                               \
    num_threads(threads > 0 ? threads : omp_get_max_threads()) if (parts > 1)
    for (size_t part = 0; part < parts; part++) {
        const size_t first = part * per_part, last = gl_min_size(first + per_part, block->count);
        const size_t row_bytes = 2 * (size_t)(ids[last] - ids[first]) +
                                 (last - first) * NUMBERS_PER_ROW * GL_NUMBER_BYTES;
        char *text = malloc(block->steps * row_bytes + GL_NUMBER_BYTES), *end = text;
        for (size_t i = first; text && i < last; i++)
            end = write_household(end, block, i, ids[i], dense);
#pragma omp ordered
        if (text)
            fwrite(text, 1, (size_t)(end - text), file);
        else
            exhausted = true;
        free(text);
    }
    free((void *)ids);
    /* Starts the disk on a large file now, so that the final fsync has little left to wait for. */
    if (parts > 1)
        sync_file_range(fileno(file), 0, 0, SYNC_FILE_RANGE_WRITE);
    return exhausted ? GL_NO_MEMORY(error, "the schedule's text") : GRIDLASSO_OK;
}

void gl_block_write_figures(const gl_block *block, bool dense, FILE *file) {
    const double *figures = gl_block_values(block, GL_BLOCK_FIGURES);
    const char *id = gl_block_ids(block);
    for (size_t i = 0; i < block->count; i++, id += strlen(id) + 1) {
        if (!dense && figures[i] == 0)
            continue;
        char row[GL_LONGEST_CELL + GL_NUMBER_BYTES];
        char *end = gl_write_number(row + gl_write_id(row, id), figures[i]);
        *end++ = '\n';
        fwrite(row, 1, (size_t)(end - row), file);
    }
}
