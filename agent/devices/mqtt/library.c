#include "devices/mqtt/library.h"

#include <dlfcn.h>

tl_mosquitto_functions tl_mosquitto;

#define FIND(name) is_whole = is_whole && (tl_mosquitto.name = dlsym(library, "mosquitto_" #name));

bool tl_mosquitto_load(tl_error *error) {
    void *library = dlopen(TL_MOSQUITTO_LIBRARY, RTLD_NOW);
    bool is_whole = library != NULL;
    TL_MOSQUITTO_FUNCTIONS(FIND)
    return is_whole || tl_fail(error, "MQTT needs libmosquitto: %s", dlerror());
}
