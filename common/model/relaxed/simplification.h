/* What model `sdp` changes of a feeder in order to take it. */
#ifndef TL_MODEL_RELAXED_SIMPLIFICATION_H
#define TL_MODEL_RELAXED_SIMPLIFICATION_H

/* The values are places in `simplified` of result.proto. */
typedef enum {
    TL_SIMPLIFIED_SOURCE,
    TL_SIMPLIFIED_TRANSFORMER,
    TL_SIMPLIFIED_REGULATOR,
    TL_SIMPLIFIED_SHORT,
    TL_SIMPLIFIED_DELTA,
    TL_SIMPLIFIED_LOAD_MODEL,
    TL_SIMPLIFIED_BAND,
    TL_SIMPLIFICATION_COUNT,
} tl_simplification;

typedef struct {
    const char *name, *text;
} tl_simplification_words;

extern const tl_simplification_words tl_simplifications[TL_SIMPLIFICATION_COUNT];

#endif
