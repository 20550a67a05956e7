#include "console/http_library.h"

#include <dlfcn.h>

tl_mhd_functions tl_mhd;

#define FIND(name) is_whole = is_whole && (tl_mhd.name = dlsym(library, "MHD_" #name));

bool tl_mhd_load(tl_error *error) {
    void *library = dlopen(TL_MICROHTTPD_LIBRARY, RTLD_NOW);
    bool is_whole = library != NULL;
    TL_MHD_FUNCTIONS(FIND)
    return is_whole || tl_fail(error, "the console needs libmicrohttpd: %s", dlerror());
}
