/* What the parts of model `ac` on a feeder share. Voltages and currents are variables, so the laws
 * of Kirchhoff and Ohm are linear rows, and hold for any impedance down to zero. A bus's `balance`
 * is the current that leaves each of its nodes. */
#ifndef TL_MODEL_THREE_PHASE_AC_H
#define TL_MODEL_THREE_PHASE_AC_H

#include "model/formulation.h"

/* The solver cannot settle a neutral through less admittance to ground than this, in p.u. */
#define TL_LEAST_GROUNDING 1e-4

/* Adds a free complex variable, and gives the index of its real part. The other follows. */
int tl_phase_variable(tl_formulation *formulation, int group, double complex start);

/* Adds the two rows of a complex equation "form = value", and gives the form of the first. */
int tl_phase_equation(tl_formulation *formulation, int group, double complex value);

/* Adds factor * x to the two forms that start at `form`. */
void tl_phase_add(tl_formulation *formulation, int form, double complex factor, tl_phasor x);

/* The complex variable that lies `index` after the one at `first`. */
tl_phasor tl_phase_at(int first, int index);

tl_phasor tl_phase_voltage(const tl_formulation *formulation, int bus, int node);

/* The first form of a node's balance. */
int tl_phase_balance(const tl_formulation *formulation, int bus, int node);

/* devices.c: the loads and the generators. */
void tl_phase_add_devices(tl_formulation *formulation);

/* What the bus's loads draw at these voltages, before any is shed. */
double tl_phase_load_mw(const tl_formulation *formulation, int bus, const double complex *voltages);

/* reading.c: the members of tl_network_form that have these names. */
tl_bus_result tl_phase_read_bus(const tl_formulation *formulation, const tl_solver *solver,
                                int index);
tl_generator_result tl_phase_read_generator(const tl_formulation *formulation, const double *x,
                                            int index);
tl_branch_result tl_phase_read_branch(const tl_formulation *formulation, const double *x,
                                      int index);

/* boundary.c */
extern const tl_boundary_form tl_three_phase_boundary;

/* A tie's flow from what is known at its to end. The from end's shunt is taken at the no-load
 * voltages. */
tl_branch_flow tl_phase_tie_flow(const tl_grid *grid, const tl_branch *tie,
                                 const double complex *to_voltages, const double complex *currents);

#endif
