/* How devices follow their set-points: with a first-order lag, and within their limits, the sun and
 * their charge. */
#include "base/clamp.h"
#include "grid/horizon.h"
#include "plant/internal.h"

/* Active power comes first within an inverter's rating. */
static double complex within_limits(const tl_plant *plant, int g, double complex mva) {
    const tl_generator *unit = &plant->grid->generators[g];
    const tl_storage *storage = tl_storage_of(plant->grid, g);
    double least_mw = unit->p_min_mw;
    double most_mw = tl_plant_offer(plant, tl_plant_step(plant), g).p_max_mw;
    if (storage) {
        least_mw = plant->devices[g].soc >= storage->soc_max ? 0 : least_mw;
        most_mw = plant->devices[g].soc <= storage->soc_min ? 0 : most_mw;
    }
    double rate_mva = unit->phases ? unit->phases->rate_mva : INFINITY;
    double p_mw = tl_clamp(tl_clamp(creal(mva), least_mw, most_mw), -rate_mva, rate_mva);
    double room_mvar = sqrt(rate_mva * rate_mva - p_mw * p_mw);
    double q_mvar = tl_clamp(cimag(mva), unit->q_min_mvar, unit->q_max_mvar);
    return CMPLX(p_mw, tl_clamp(q_mvar, -room_mvar, room_mvar));
}

/* Until its first set-point, a device keeps the scenario's `initial_mw`, or else the case's output.
 * A solar unit then gives what the sun allows. */
void tl_plant_start_devices(tl_plant *plant) {
    for (int g = 0; g < plant->grid->generator_count; g++) {
        const tl_generator *unit = &plant->grid->generators[g];
        const tl_device *given = &plant->grid->horizon.devices[g];
        double usual_mw = given->kind == TL_DEVICE_SOLAR     ? unit->p_max_mw
                          : given->kind == TL_DEVICE_STORAGE ? 0
                                                             : unit->p_mw;
        double complex mva = CMPLX(isnan(given->last_mw) ? usual_mw : given->last_mw, unit->q_mvar);
        plant->devices[g] =
            (tl_plant_device){.set_point = {mva, INFINITY}, .mva = mva, .soc = given->storage.soc};
    }
    tl_plant_move_devices(plant, 0);
}

static double complex target_of(const tl_plant *plant, int g) {
    tl_plant_order order = plant->devices[g].set_point;
    if (plant->now_s >= order.expires_s && plant->file->stops_on_expiry) {
        order.mva = 0;
    } else if (plant->now_s >= order.expires_s && tl_storage_of(plant->grid, g)) {
        order.mva = CMPLX(0, cimag(order.mva));
    }
    return within_limits(plant, g, order.mva);
}

/* A battery stops at a bound that it reaches. A slack cannot stop, and runs until it is empty. */
static void use_charge(tl_plant *plant, int g, double mean_mw, double seconds, bool is_slack) {
    tl_plant_device *device = &plant->devices[g];
    tl_storage storage = *tl_storage_of(plant->grid, g);
    storage.soc = device->soc;
    double idle = tl_storage_after(&storage, 0, seconds / 3600);
    device->soc = tl_clamp(tl_storage_after(&storage, mean_mw, seconds / 3600),
                           is_slack ? 0 : fmin(idle, storage.soc_min),
                           is_slack ? 1 : fmax(idle, storage.soc_max));
}

/* With y' = (target - y) / lag, the gap shrinks by exp(-t / lag), and its mean over the time t is
 * its first size times (1 - exp(-t / lag)) lag / t. Returns the mean output. */
static double follow(tl_plant *plant, int g, double seconds) {
    tl_plant_device *device = &plant->devices[g];
    double complex target = target_of(plant, g), gap = device->mva - target;
    double time_constants = seconds / plant->file->lags_s[g];
    device->mva = target + gap * exp(-time_constants);
    return creal(target) - creal(gap) * expm1(-time_constants) / time_constants;
}

static bool has_switching(const tl_plant *plant) {
    for (int e = 0; e < plant->file->event_count; e++) {
        if (plant->file->events[e].kind <= TL_PLANT_SWITCH) {
            return true;
        }
    }
    for (int g = 0; g < plant->grid->generator_count; g++) {
        if (plant->grid->horizon.devices[g].is_grid_forming) {
            return true;
        }
    }
    return false;
}

void tl_plant_move_devices(tl_plant *plant, double seconds) {
    /* Only the power flow tells which units are dead, and what a grid-forming one gives. */
    const tl_plant_unit *units =
        seconds > 0 && has_switching(plant) ? tl_plant_solve(plant)->units : NULL;
    for (int g = 0; g < plant->grid->generator_count; g++) {
        tl_plant_device *device = &plant->devices[g];
        bool is_slack = units && units[g].is_slack;
        double mean_mw = 0;
        if ((units && units[g].is_off) || !tl_plant_status(plant, TL_PLANT_SERVICE, g, false)) {
            device->mva = 0;
        } else if (seconds == 0) {
            device->mva = within_limits(plant, g, device->mva);
        } else {
            mean_mw = follow(plant, g, seconds);
        }
        if (seconds > 0 && tl_storage_of(plant->grid, g)) {
            use_charge(plant, g, is_slack ? creal(tl_phase_sum(units[g].mva)) : mean_mw, seconds,
                       is_slack);
        }
    }
    plant->is_state_current = false;
}
