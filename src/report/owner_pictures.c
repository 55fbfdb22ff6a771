/* Pictures of what a schedule means for the homes' owners. */
#include "report/pictures.h"

static double bin_start(const gl_bills *bills, size_t bin) {
    return ((double)bin - 0.5 * GL_BILL_BINS) * bills->bin_width;
}

static void picture_spread(FILE *page, const gl_bills *bills) {
    gl_chart chart = {
        page, {.label = "Extra cost, in the tariffs' money"}, {.label = "Homes"}, 160, false};
    gl_page_section(page, "What it costs the owners",
                    "The extra cost of the %s homes that are called, against their baseline. The "
                    "other %s pay what they would have.",
                    gl_count_phrase(bills->called).text,
                    gl_count_phrase(bills->homes - bills->called).text);
    gl_axis_include(&chart.x, 0);
    gl_axis_include(&chart.y, 0);
    for (size_t k = 0; k < GL_BILL_BINS; k++) {
        if (bills->bins[k] == 0)
            continue;
        gl_axis_include(&chart.x, bin_start(bills, k));
        gl_axis_include(&chart.x, bin_start(bills, k + 1));
        gl_axis_include(&chart.y, bills->bins[k]);
    }
    gl_chart_begin(&chart);
    gl_area_begin(&chart, "extra-cost", GL_BLUE);
    for (size_t k = 0; k < GL_BILL_BINS; k++)
        if (bills->bins[k] > 0)
            gl_area_box(&chart, bin_start(bills, k), bin_start(bills, k + 1), 0, bills->bins[k]);
    gl_area_end(&chart);
    gl_chart_end(&chart);
}

void gl_picture_owners(FILE *page, const gl_bills *bills, bool priced) {
    if (priced && bills->called > 0)
        picture_spread(page, bills);
    if (bills->losers.count > 0) {
        gl_page_section(page, "The homes that lose most", "homes.csv has every home's bill.");
        gl_picture_ranking(page, &bills->losers, "loss", "Extra cost");
    }
    if (bills->risen == 0)
        return;
    gl_page_section(page, "Homes whose own peak rose",
                    "At %s of %s homes the highest import or export is above the baseline's.%s",
                    gl_count_phrase(bills->risen).text, gl_count_phrase(bills->homes).text,
                    bills->risen > bills->risers.count ? " These rose most; homes.csv has all."
                                                       : "");
    gl_picture_ranking(page, &bills->risers, "rise", "Rise (kW)");
}
