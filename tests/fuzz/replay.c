/* Stands in for libFuzzer: runs a harness once on each file named. */
#include "harness.h"

int main(int count, char **paths) {
    static uint8_t data[1 << 16];
    for (int k = 1; k < count; k++) {
        FILE *file = fopen(paths[k], "rb");
        require(file != NULL);
        const size_t size = fread(data, 1, sizeof data, file);
        fclose(file);
        LLVMFuzzerTestOneInput(data, size);
    }
    return count > 1 ? 0 : 1;
}
