#include "command/run.h"

static void show(const gridlasso_device *device, void *context) {
    gl_run *run = context;
    cJSON *entry = gl_summary_append(&run->summary, "devices");
    gl_summary_text(&run->summary, entry, "backend", device->backend);
    gl_summary_number(&run->summary, entry, "device", device->device);
    run->summary.incomplete |= !cJSON_AddBoolToObject(entry, "usable", device->usable);
    gl_summary_text(&run->summary, entry, "description", device->description);
    if (gl_run_talks(run))
        printf("%-14s %-12s %s\n", device->backend, device->usable ? "usable" : "unavailable",
               device->description);
}

gridlasso_code gl_command_devices(gl_run *run, gridlasso_error *error) {
    gridlasso_list_devices(show, run);
    return gl_run_publish(run, error);
}
