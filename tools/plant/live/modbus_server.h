/* One area's devices and meters, as a Modbus TCP server in front of the plant. */
#ifndef TL_PLANT_LIVE_MODBUS_SERVER_H
#define TL_PLANT_LIVE_MODBUS_SERVER_H

#include "net/loop.h"
#include "plant/live/clocked.h"

typedef struct tl_modbus_server tl_modbus_server;

/* Listens at the map's address. The plant and the map must outlive the server. NULL on failure. */
tl_modbus_server *tl_modbus_server_open(uv_loop_t *loop, tl_clocked_plant *clocked,
                                        const tl_register_map *map, tl_error *error);

/* Takes NULL. */
void tl_modbus_server_close(tl_modbus_server *server);

/* Notes in the journal if the watchdog has run out since the last call. */
void tl_modbus_server_watch(tl_modbus_server *server);

/* Its `area`, `address`, `connections`, `step` and `valid_s`. The caller releases it. */
json_t *tl_modbus_server_json(const tl_modbus_server *server);

#endif
