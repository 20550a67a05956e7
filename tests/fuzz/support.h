/* What the fuzz targets share. tests/fuzz/run starts each in a folder that holds the examples. */
#ifndef TL_FUZZ_SUPPORT_H
#define TL_FUZZ_SUPPORT_H

#include "base/memory.h"
#include "formats/matpower/matpower.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Makes the data, which it borrows, what opening `name` reads. */
void offer_file(const char *name, const uint8_t *data, size_t size);

void save_file(const char *name, const uint8_t *data, size_t size);

/* Adds it to the corpus. */
void save_seed(tl_bytes bytes);

/* Ends the run as a finding, with the error's text. */
void require(bool holds, const tl_error *error);

/* The mesh12 example, which lasts as long as the process. */
const tl_case *example_case(void);

#endif
