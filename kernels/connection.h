/* A home's connection as limits on its battery's powers. With w the home's own demand,
 *
 *     c <= (max_import - w)+,    gamma d <= (max_export + w)+,    gamma d <= (shared_inverter -
 * solar)+.
 *
 * So a battery may not make a reading worse than its limit, and is never forced to make it better.
 */
#ifndef GL_CONNECTION_H
#define GL_CONNECTION_H

#include "limits_memory.h"

/* Lowers each step's max_c and max_d, and gives a billed household its demand. Returns the highest
 * state that the owner allows. */
GL_KERNEL lanes gl_connect(const gl_household *h, const gl_limits_memory *memory) {
    const gl_homes_view *homes = &memory->pool.homes;
    gl_by_lane max_soc_kwh = {FAR}, max_import = {FAR}, max_export = {FAR}, inverter = {FAR};
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        const gl_home *home = gl_home_at(memory, lane);
        max_soc_kwh.lane[lane] = home->max_soc_kwh;
        max_import.lane[lane] = home->max_import_kw;
        max_export.lane[lane] = home->max_export_kw;
        inverter.lane[lane] = home->shared_inverter_kw;
    }
    const lanes per_gamma = 1.0 / greater(h->gamma, TINY);
    if (homes->demand_kw) {
        const gl_lane_series demand = gl_own_series(memory, homes->demand_kw, h->steps);
        for (int n = 0; n < h->steps; n++) {
            gl_step_limits *l = &h->limits[n];
            const lanes w = gl_series_at(&demand, n);
            l->max_c = lesser(l->max_c, positive_part(max_import.all - w));
            l->max_d = lesser(l->max_d, positive_part(max_export.all + w) * per_gamma);
            if (h->billed)
                h->meter[n].demand = w;
        }
    }
    if (!any_lane(below(inverter.all, FAR)))
        return max_soc_kwh.all;
    if (!homes->solar_kw) {
        for (int n = 0; n < h->steps; n++)
            h->limits[n].max_d = lesser(h->limits[n].max_d, inverter.all * per_gamma);
        return max_soc_kwh.all;
    }
    const gl_lane_series solar = gl_own_series(memory, homes->solar_kw, h->steps);
    for (int n = 0; n < h->steps; n++)
        h->limits[n].max_d = lesser(
            h->limits[n].max_d, positive_part(inverter.all - gl_series_at(&solar, n)) * per_gamma);
    return max_soc_kwh.all;
}

#endif
