/* The classes of OpenDSS, and those that the network takes nothing from. */
#include "formats/opendss/builder.h"

#include "base/memory.h"

static bool refuse(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    (void)builder;
    (void)object;
    return tl_fail(error, "this class is not supported, and would change the power flow; remove "
                          "the element, or give it enabled=no");
}

static bool refuse_control(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    return builder->script->circuit.has_controls_off || refuse(builder, object, error);
}

static bool set_protection(tl_dss_script *script, tl_dss_object *object, const char *property,
                           const char *value, tl_error *error) {
    if (tl_dss_match("state action normal", property, NULL) >= 0 && strpbrk(value, "pP")) {
        return tl_fail(error, "an open state is not supported; use Open on the line");
    }
    if (object->mode++ == 0) {
        tl_warn_at(script->warnings, object->file, object->line, "%s is taken never to operate",
                   object->label);
    }
    return true;
}

/* `mode` is whether the shape's values are in kW. */
static bool set_shape(tl_dss_script *script, tl_dss_object *shape, const char *property,
                      const char *value, tl_error *error) {
    (void)script;
    (void)error;
    if (tl_dss_match("useactual", property, NULL) == 0) {
        shape->mode = tl_dss_is_yes(value);
    }
    return true;
}

void tl_dss_follow_shape(const tl_dss_script *script, tl_dss_object *object, const char *name) {
    tl_error ignored;
    const tl_dss_object *shape = tl_dss_find(script, "loadshape", name, &ignored);
    object->shape_stamp = shape && shape->mode ? script->stamp : object->shape_stamp;
}

bool tl_dss_has_own_power(const tl_dss_object *object, const char *properties, tl_error *error) {
    return !object->shape_stamp || object->shape_stamp < tl_dss_stamp(object, properties) ||
           tl_fail(error, "a shape with useactual=yes would set its power, which is not supported; "
                          "give kw and kvar after the shape");
}

static bool set_curve(tl_dss_script *script, tl_dss_object *object, const char *property,
                      const char *value, tl_error *error) {
    (void)script;
    tl_dss_curve *curve = &object->curve;
    if (!tl_dss_is(property, "points")) {
        curve->count =
            tl_dss_numbers(value, *property == 'x' ? curve->x : curve->y, TL_DSS_LIST, error);
        return curve->count >= 0;
    }
    double pairs[TL_DSS_LIST][2];
    int count = tl_dss_numbers(value, (double *)pairs, 2 * TL_DSS_LIST, error);
    for (curve->count = 0; curve->count < count / 2; curve->count++) {
        curve->x[curve->count] = pairs[curve->count][0];
        curve->y[curve->count] = pairs[curve->count][1];
    }
    return count >= 0;
}

const tl_dss_class tl_dss_xycurve = {
    .name = "xycurve",
    .properties = "npts points: yarray: xarray: csvfile! sngfile! dblfile! x y! xshift! yshift! "
                  "xscale! yscale! like:",
    .set = set_curve};

const tl_dss_class *tl_dss_class_named(const char *name) {
    static const tl_dss_class *const supported[] = {
        &tl_dss_line,       &tl_dss_linecode, &tl_dss_transformer, &tl_dss_xfmrcode,
        &tl_dss_regcontrol, &tl_dss_load,     &tl_dss_capacitor,   &tl_dss_vsource,
        &tl_dss_generator,  &tl_dss_pvsystem, &tl_dss_storage,     &tl_dss_xycurve};
    static const struct {
        const char *names;
        tl_dss_class class;
    } others[] = {
        {"energymeter monitor sensor growthshape tshape priceshape spectrum tcc_curve "
         "wiredata cndata tsdata linegeometry linespacing dynamicexp",
         {.name = "data"}},
        {"loadshape", {.name = "shape", .set = set_shape}},
        {"fuse recloser relay swtcontrol", {.name = "protection", .set = set_protection}},
        {"capcontrol invcontrol expcontrol storagecontroller gendispatcher upfccontrol "
         "espvlcontrol",
         {.name = "control", .build = refuse_control}},
        {"reactor fault isource autotrans indmach012 upfc vccs vsconverter windgen gicline "
         "gicsource gictransformer",
         {.name = "element", .build = refuse}},
    };
    for (size_t k = 0; k < sizeof supported / sizeof supported[0]; k++) {
        if (strcmp(supported[k]->name, name) == 0) {
            return supported[k];
        }
    }
    for (size_t k = 0; k < sizeof others / sizeof *others; k++) {
        if (tl_dss_is(name, others[k].names)) {
            return &others[k].class;
        }
    }
    return NULL;
}
