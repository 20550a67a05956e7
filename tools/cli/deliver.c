#include "cli/deliver.h"

#include "output/out.h"
#include "output/summary.h"

static tl_exit code_of(const tl_result *result) {
    return result->outcome.status == TL_STATUS_OPTIMAL ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
}

/* A false optimum is also reported on standard error, where it shows even with --json. */
static void report_contradiction(tl_verdict verdict, const char *reason) {
    if (verdict == TL_VERDICT_CONTRADICTED) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "VERIFICATION FAILED: %s", reason);
        tl_print_error(text);
    }
}

/* `fault` is NULL unless the files could not be written. */
static tl_exit conclude(json_t *document, tl_exit code, const tl_error *fault,
                        const tl_arguments *arguments) {
    if (fault) {
        tl_print_error(fault->text);
        tl_json_put_text(document, "error", fault->text);
    }
    if (arguments->json) {
        tl_json_print(document, stdout);
    }
    json_decref(document);
    return fault ? TL_EXIT_BAD_INPUT : code;
}

tl_exit tl_result_deliver(const tl_result *result, const tl_arguments *arguments) {
    if (result->verification) {
        report_contradiction(result->verification->verdict, result->verification->reason);
    }
    json_t *document = arguments->out || arguments->json ? tl_result_json(result) : NULL;
    tl_error fault;
    bool is_lost = arguments->out && !tl_out_write(arguments->out, result, document, &fault);
    if (!arguments->json) {
        tl_result_print_summary(result);
    }
    return conclude(document, code_of(result), is_lost ? &fault : NULL, arguments);
}

tl_exit tl_time_series_deliver(const tl_time_series *series, const tl_arguments *arguments) {
    tl_print_warnings(&series->warnings);
    if (series->verification) {
        report_contradiction(series->verification->verdict, series->verification->reason);
    }
    json_t *document = tl_time_series_json(series);
    tl_error fault;
    bool is_lost = arguments->out && !tl_out_write_steps(arguments->out, document, &fault);
    if (!arguments->json) {
        tl_time_series_print_summary(document);
    }
    return conclude(document, code_of(&series->result), is_lost ? &fault : NULL, arguments);
}

tl_exit tl_comparison_deliver(json_t *document, tl_exit code, const tl_arguments *arguments) {
    tl_error fault;
    bool is_lost = arguments->out && !tl_out_write_result(arguments->out, document, &fault);
    return conclude(document, code, is_lost ? &fault : NULL, arguments);
}
