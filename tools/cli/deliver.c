#include "cli/deliver.h"

#include "output/out.h"
#include "output/summary.h"

#include <string.h>

static tl_exit code_of(bool is_optimal) {
    return is_optimal ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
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
    json_t *document = arguments->out || arguments->json ? tl_result_json(result) : NULL;
    tl_error fault;
    bool is_lost = arguments->out && !tl_out_write(arguments->out, result, document, &fault);
    if (!arguments->json) {
        tl_result_print_summary(result);
    }
    return conclude(document, code_of(result->outcome.status == TL_STATUS_OPTIMAL),
                    is_lost ? &fault : NULL, arguments);
}

tl_exit tl_time_series_deliver(json_t *document, const tl_arguments *arguments) {
    tl_error fault;
    bool is_lost = arguments->out && !tl_out_write_steps(arguments->out, document, &fault);
    if (!arguments->json) {
        tl_time_series_print_summary(document);
    }
    return conclude(document, code_of(strcmp(tl_json_text(document, "status"), "optimal") == 0),
                    is_lost ? &fault : NULL, arguments);
}

tl_exit tl_comparison_deliver(json_t *document, tl_exit code, const tl_arguments *arguments) {
    tl_error fault;
    bool is_lost = arguments->out && !tl_out_write_result(arguments->out, document, &fault);
    return conclude(document, code, is_lost ? &fault : NULL, arguments);
}
