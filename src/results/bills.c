#include "results/bills.h"

#include <string.h>

#include "results/record.h"

#define FIRST_BIN_WIDTH 0x1p-14
#define LEAST_RISE_KW 1e-3
#define LEAST_LOSS 1e-6
enum { HALF = GL_BILL_BINS / 2 };

static void widen(gl_bills *bills) {
    double wider[GL_BILL_BINS] = {0};
    for (size_t k = 0; k < GL_BILL_BINS; k++)
        wider[(k + HALF) / 2] += bills->bins[k];
    memcpy(bills->bins, wider, sizeof wider);
    bills->bin_width *= 2;
}

void gl_bills_add(gl_bills *bills, const char *id, const gl_account *account) {
    const double extra = account->bill_after - account->bill_before;
    const double rise = fmax(account->peak_after_kw - fmax(account->peak_before_kw, 0),
                             account->export_peak_after_kw - account->export_peak_before_kw);
    bills->homes++;
    if (!(account->called_steps > 0) || !isfinite(extra))
        return;
    bills->called++;
    bills->bin_width = fmax(bills->bin_width, FIRST_BIN_WIDTH);
    while (fabs(extra) >= HALF * bills->bin_width)
        widen(bills);
    bills->bins[(int)floor(extra / bills->bin_width) + HALF]++;
    if (extra > LEAST_LOSS)
        gl_shortfalls_note(&bills->losers, id, extra);
    if (rise > LEAST_RISE_KW)
        gl_shortfalls_note(&bills->risers, id, rise);
    bills->risen += rise > LEAST_RISE_KW;
}

gridlasso_home_figures gl_block_home_figures(const gl_block *block) {
    gridlasso_home_figures figures = {.size = sizeof figures};
    for (size_t k = 0; k < GL_HOME_FIGURES; k++)
        *gl_home_figure(&figures, k) = gl_block_values(block, GL_BLOCK_CHARGE) + k * block->count;
    return figures;
}

gl_account gl_account_at(gridlasso_home_figures figures, size_t i) {
    gl_account account;
    for (size_t k = 0; k < GL_HOME_FIGURES; k++)
        account.figure[k] = (*gl_home_figure(&figures, k))[i];
    return account;
}

void gl_bills_take_block(gl_bills *bills, const gl_block *block, bool priced, FILE *file) {
    const gridlasso_home_figures figures = gl_block_home_figures(block);
    const char *id = gl_block_ids(block);
    for (size_t i = 0; i < block->count; i++, id += strlen(id) + 1) {
        const gl_account a = gl_account_at(figures, i);
        const double before = priced ? a.bill_before : NAN, after = priced ? a.bill_after : NAN;
        const double row[] = {a.called_steps > 0,
                              before,
                              after,
                              after - before,
                              a.peak_before_kw,
                              a.peak_after_kw,
                              a.export_peak_before_kw,
                              a.export_peak_after_kw};
        char cell[GL_LONGEST_CELL];
        gl_bills_add(bills, id, &a);
        if (!file)
            continue;
        fwrite(cell, 1, gl_write_id(cell, id), file);
        gl_write_numbers(file, row, GL_LENGTH(row));
    }
}
