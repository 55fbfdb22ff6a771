// What tests can set and read of the emulated GPU.
#ifndef EMULATOR_CONTROLS_H
#define EMULATOR_CONTROLS_H

#include <cstddef>

struct EmulatorControls {
    bool has_driver = true;
    int devices = 2;
    int architecture = 80;
    int multiprocessors = 2; // few, so that modest fleets make each take several turns
    int fp32_per_fp64 = 2;
    bool has_kernel_image = true; // the module was built for this card
    size_t memory_bytes = size_t{4} << 30;
    // Which allocation, and which call of any kind, fails; counted from 0, or -1 for none.
    long failing_allocation = -1, failing_call = -1;
    int factorisation_info = 0; // reported for every matrix, if not 0
    bool solves_to_nan = false; // as a matrix of NaN would, with an info of 0

    long allocations = 0, calls = 0; // allocations include streams and library handles
    long live_allocations = 0;
    long synchronisations = 0, launches = 0, interpreted_launches = 0;
    size_t bytes_copied = 0; // between host and device
    int last_device = -1;    // that work was queued on
    int current_device = 0;  // of the thread that last changed its own
    unsigned contexts = 0;   // a bit for each device on which one was opened
};

// The name under which the module exports its one instance.
#define EMULATOR_CONTROLS "gridlasso_emulator_controls"

#endif
