/* Meters and events in words for people. */
#ifndef TL_PLANT_LIVE_WORDS_H
#define TL_PLANT_LIVE_WORDS_H

#include "plant/plant_file.h"

typedef struct {
    char text[TL_TEXT_SIZE];
} tl_plant_words;

/* As an event names it, such as bus/27/vm_pu. */
tl_plant_words tl_meter_words(const tl_plant_file *file, int meter);

/* One sentence for events that differ only in their elements. */
tl_plant_words tl_event_words(const tl_plant_file *file, const tl_plant_event *events, int count);

/* The event that puts things back as they were before this one. */
tl_plant_event tl_event_undone(tl_plant_event event);

#endif
