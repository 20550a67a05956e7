/* The text of --fault. */
#ifndef TL_OPTIONS_FAULTS_H
#define TL_OPTIONS_FAULTS_H

#include "sim/simulator.h"

/* Reads KIND:AREA[-OTHER]:START_MS[:END_MS] for a fleet of `area_count`. */
bool tl_fault_parse(const char *text, int area_count, tl_fault *fault, tl_error *error);

#endif
