/* The JSON that MQTT carries, as docs/live.md describes it. */
#ifndef TL_AGENT_DEVICES_MQTT_PAYLOAD_H
#define TL_AGENT_DEVICES_MQTT_PAYLOAD_H

#include "devices/devices.h"

/* Fills in the times and values of a reading whose signal is set. `received_ms` stands for a time
 * that is left out, and is NaN if the message may have lain at the broker. The caller frees
 * `reading->values`, also on failure. */
bool tl_payload_read(tl_bytes payload, double received_ms, tl_reading *reading, tl_error *error);

/* Of `items[index]`, and of `shedding[index]`. The caller frees the text, which is NULL for a value
 * that is not finite. */
char *tl_payload_write(const tl_set_points *set_points, int index);
char *tl_payload_write_shedding(const tl_set_points *set_points, int index);

#endif
