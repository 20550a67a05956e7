/* The figures that a method's paper reports. */
#ifndef TL_RESULT_PAPER_H
#define TL_RESULT_PAPER_H

#include "result/result.h"

/* Both do nothing unless the method is a published one. */
void tl_paper_put_json(json_t *document, const tl_result *result);
void tl_paper_print(const tl_result *result);

#endif
