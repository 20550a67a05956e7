/* A solution as an OpenDSS script. */
#include "formats/opendss/feeder.h"

#include "base/memory.h"
#include "text/draft.h"

#include <assert.h>

/* Keeps a generator's output the same at any voltage. */
static const char CONSTANT_POWER[] = "status=fixed forceon=yes vminpu=0.1 vmaxpu=10";

/* Inverters and capacitors have rules of their own that would change a set-point, so a generator
 * stands in for each of their phases. */
static void print_stand_ins(const tl_bus *bus, const tl_generator_phases *unit, double kw,
                            double kvar, FILE *file) {
    char name[TL_LABEL_SIZE];
    TL_COPY(name, unit->name, TL_LABEL_SIZE);
    int length = (int)(unit->kind == TL_UNIT_CAPACITOR ? strrchr(name, '.') - name : TL_LABEL_SIZE);
    fprintf(file, "Edit %.*s enabled=no\n", length, name);
    for (char *dot = name; (dot = strchr(dot, '.'));) {
        *dot = '_';
    }
    for (int k = 0; k < unit->count; k++) {
        fprintf(file,
                "New generator.%s_%d phases=1 bus1=\"%s.%d.%d\" kv=%.10g kw=%.10g kvar=%.10g %s\n",
                name, k + 1, bus->phases->name, unit->connections[k].from + 1,
                unit->connections[k].to + 1, unit->load_model.rated_vm * bus->base_kv,
                kw / unit->count, kvar / unit->count, CONSTANT_POWER);
    }
}

static void print_output(const tl_grid *grid, const tl_generator *generator, double p_mw,
                         double q_mvar, FILE *file) {
    const tl_generator_phases *unit = generator->phases;
    double kw = 1000 * p_mw, kvar = 1000 * q_mvar;
    if (unit->kind == TL_UNIT_GENERATOR) {
        fprintf(file, "Edit %s kw=%.10g kvar=%.10g %s\n", unit->name, kw, kvar, CONSTANT_POWER);
    } else if (unit->kind != TL_UNIT_SOURCE) {
        print_stand_ins(&grid->buses[generator->bus], unit, kw, kvar, file);
    }
}

static void print_script(const tl_grid *grid, const tl_operating_point *point, FILE *file) {
    char *path = realpath(grid->name, NULL);
    fprintf(file, "! %s\nRedirect \"%s\"\nSet ControlMode=Off\n",
            point->comment ? point->comment : "", path ? path : grid->name);
    free(path);
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch_phases *branch = grid->branches[i].phases;
        if (branch->tap_winding) {
            fprintf(file, "Edit %s wdg=%d tap=%.10g\n", branch->name, branch->tap_winding,
                    branch->tap);
        }
    }
    for (int g = 0; point->is_dispatch && g < grid->generator_count; g++) {
        if (!isnan(point->p_mw[g])) {
            print_output(grid, &grid->generators[g], point->p_mw[g], point->q_mvar[g], file);
        }
    }
    fputs("Solve\n", file);
}

bool tl_feeder_write(const tl_case *c, const tl_operating_point *point, const char *path,
                     tl_error *error) {
    assert(!point->is_dispatch || (point->p_mw && point->q_mvar));
    tl_draft draft;
    print_script(&c->grid, point, tl_draft_begin(&draft));
    return tl_draft_write(&draft, path, error);
}
