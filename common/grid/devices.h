/* What time adds to a grid. Every device is one of the grid's generators, with its power limits and
 * its cost there; a battery's output is negative while it charges. */
#ifndef TL_GRID_DEVICES_H
#define TL_GRID_DEVICES_H

enum {
    TL_DEVICE_NAME_SIZE = 64
};

/* The values are those of Device.Kind in job.proto. */
typedef enum {
    TL_DEVICE_GENERATOR,
    TL_DEVICE_SOLAR,
    TL_DEVICE_IMPORT,
    TL_DEVICE_STORAGE,
} tl_device_kind;

/* States of charge are shares of the capacity. */
typedef struct {
    double capacity_mwh;
    double soc; /* before the first period; a measured one may lie outside the bounds */
    double soc_min, soc_max;
    double charge_efficiency, discharge_efficiency;
    double self_discharge_per_h; /* the share of its energy that it loses in an hour */
    double wear_cost;            /* per MWh in or out */
    double energy_value;         /* per MWh that is left at the end of a horizon */
} tl_storage;

typedef struct {
    tl_device_kind kind;
    char name[TL_DEVICE_NAME_SIZE];
    double ramp_mw_per_h; /* infinite without a limit */
    double last_mw;       /* its output before the first period; NaN if unknown */
    tl_storage storage;
    bool is_grid_forming; /* it can hold the voltage of an island that has no other source */
    /* The next two are set for one step, and are in no file or message. */
    double last_mvar; /* NaN if unknown */
    bool is_out_of_service;
} tl_device;

typedef struct {
    double mw, mvar;
} tl_load;

/* A generator in one period. */
typedef struct {
    double p_max_mw; /* in place of the generator's own */
    double price;    /* per MWh, on top of its cost */
} tl_offer;

/* All zero in a grid without time. */
typedef struct {
    int period_count;
    double period_h;
    double shed_price;  /* per MWh of load not served; 0 if none may be shed */
    tl_device *devices; /* per generator */
    tl_load *loads;     /* per period, then per bus; in place of the buses' own */
    tl_offer *offers;   /* per period, then per generator */
} tl_horizon;

#endif
