/* OpenDSS scripts, up to the network that they describe. */
#include "support.h"

#include "formats/case.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tl_case feeder;
    tl_error error;
    offer_file("input.dss", data, size);
    if (tl_case_open("input.dss", (tl_case_choices){.controls_capacitors = size % 2}, &feeder,
                     &error)) {
        tl_case_clear(&feeder);
    }
    return 0;
}
