/* Any message of the protocol, as bytes. */
#ifndef TL_WIRE_PACK_H
#define TL_WIRE_PACK_H

#include <protobuf-c/protobuf-c.h>

#include "base/memory.h"

/* The caller frees it. */
tl_bytes tl_pack(const ProtobufCMessage *message);

#endif
