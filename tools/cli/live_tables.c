#include "cli/live_tables.h"

#include "cli/live.h"
#include "dispatch/schedule.h"
#include "dispatch/set_points.h"
#include "grid/horizon.h"
#include "text/text.h"

#include <inttypes.h>
#include <math.h>

static void write_number(FILE *out, double number) {
    char text[TL_NUMBER_SIZE];
    fprintf(out, ",%s", isfinite(number) ? tl_number_write(number, text) : "");
}

/* The text is an agent's. It must not start a new row, nor a formula in a spreadsheet. */
static void write_text(FILE *out, const char *text) {
    bool is_quoted = strpbrk(text, ",\"") != NULL;
    fprintf(out, ",%s%s", is_quoted ? "\"" : "", *text && strchr("=+-@", *text) ? " " : "");
    for (; *text; text++) {
        if (*text == '"') {
            fputc('"', out);
        }
        fputc((unsigned char)*text < ' ' ? ' ' : *text, out);
    }
    fputs(is_quoted ? "\"" : "", out);
}

static void write_key(FILE *out, const Tieline__StepRecord *record) {
    fprintf(out, "%s,%d,%" PRId64 ",%s", tl_job_text(record->run).text, record->area, record->step,
            tl_date_format(record->begins_unix_ms).text);
}

static void write_area(FILE *out, const Tieline__StepRecord *record) {
    unsigned status = record->result ? record->result->status : TL_STATUS_FAILED;
    write_key(out, record);
    fprintf(out, ",%s,%s,%s,%d,%d", tl_date_format(record->expires_unix_ms).text,
            tl_source_name(tl_source_of(record)), tl_status_name((tl_status)status),
            record->fresh_inputs, record->stale_inputs);
    double load_mw = 0, shed_mw = 0;
    for (size_t i = 0; record->flows && i < record->flows->n_buses; i++) {
        load_mw += record->flows->buses[i]->load_mw;
        shed_mw += record->flows->buses[i]->shed_mw;
    }
    write_number(out, load_mw);
    write_number(out, shed_mw);
}

/* Ends a row with what the step found of the grid. */
static void write_findings(FILE *out, const Tieline__StepRecord *record, const json_t *step) {
    write_number(out, tl_json_number(step, "refused_inputs"));
    write_number(out, (double)record->n_violations);
    write_number(out, tl_json_number(step, "unserved_mw"));
    write_number(out, tl_json_number(step, "load_scale"));
    fputc(',', out);
    for (size_t i = 0; i < record->n_open_rows; i++) {
        fprintf(out, "%s%d", i ? " " : "", record->open_rows[i]);
    }
    fputc('\n', out);
}

static void write_step(FILE *out, const Tieline__StepRecord *record) {
    json_t *step = tl_live_step_json(record);
    if (record->n_devices == 0) {
        write_area(out, record);
        fputs(",,,,,,,,,", out);
        write_findings(out, record, step);
    }
    for (size_t i = 0; i < record->n_devices; i++) {
        const Tieline__SetPoint *point = record->devices[i];
        write_area(out, record);
        fprintf(out, ",%s,%s,%d", tl_device_name_is_valid(point->name) ? point->name : "",
                tl_device_kind_name((tl_device_kind)point->kind), point->bus_id);
        write_number(out, point->p_mw);
        write_number(out, point->q_mvar);
        write_number(out, point->available_mw);
        write_number(out, point->kind == TIELINE__DEVICE__KIND__STORAGE ? point->soc : NAN);
        write_number(out, point->cost);
        write_text(out, point->is_withheld ? "withheld" : point->is_off ? "off" : "on");
        write_findings(out, record, step);
    }
    json_decref(step);
}

/* A row for each item of a list in the step's JSON, with a column for each key. */
static void write_list(FILE *out, const Tieline__StepRecord *record, const char *list,
                       const char *const *keys) {
    json_t *step = tl_live_step_json(record);
    const json_t *items = json_object_get(step, list);
    for (size_t i = 0; i < json_array_size(items); i++) {
        write_key(out, record);
        for (const char *const *key = keys; *key; key++) {
            const json_t *item = json_array_get(items, i);
            if (json_is_string(json_object_get(item, *key))) {
                write_text(out, tl_json_text(item, *key));
            } else if (json_is_boolean(json_object_get(item, *key))) {
                write_text(out, json_is_true(json_object_get(item, *key)) ? "true" : "false");
            } else {
                write_number(out, tl_json_number(item, *key));
            }
        }
        fputc('\n', out);
    }
    json_decref(step);
}

static void write_inputs(FILE *out, const Tieline__StepRecord *record) {
    write_list(
        out, record, "inputs",
        (const char *[]){"signal", "verdict", "measured", "planned", "offset", "reason", NULL});
}

static void write_violations(FILE *out, const Tieline__StepRecord *record) {
    write_list(out, record, "violations",
               (const char *[]){"signal", "value", "limit", "measured", NULL});
}

const tl_live_table tl_live_tables[TL_LIVE_TABLE_COUNT] = {
    {"steps", "live",
     "job,area,step,time,expires,source,status,fresh_inputs,stale_inputs,load_mw,shed_mw,device,"
     "kind,bus,p_mw,q_mvar,available_mw,soc,cost,state,refused_inputs,violations,unserved_mw,"
     "load_scale,open_branches\n",
     write_step},
    {"inputs", "live-inputs", "job,area,step,time,signal,verdict,measured,planned,offset,reason\n",
     write_inputs},
    {"violations", "live-violations", "job,area,step,time,signal,value,limit,measured\n",
     write_violations},
};
