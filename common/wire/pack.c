#include "wire/pack.h"

tl_bytes tl_pack(const ProtobufCMessage *message) {
    tl_bytes bytes = {TL_NEW(uint8_t, protobuf_c_message_get_packed_size(message)), 0};
    bytes.size = protobuf_c_message_pack(message, bytes.data);
    return bytes;
}
