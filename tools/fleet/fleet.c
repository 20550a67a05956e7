#include "fleet/fleet.h"

#include "net/envelope.h"

void tl_member_link(tl_member *member, const tl_area *area) {
    member->neighbour_count = area->link_count;
    member->neighbours = TL_NEW(int, area->link_count);
    for (int i = 0; i < area->link_count; i++) {
        member->neighbours[i] = area->links[i].neighbour;
    }
}

void tl_fleet_clear(tl_fleet *fleet) {
    for (int k = 0; k < fleet->count; k++) {
        free(fleet->members[k].neighbours);
        free(fleet->members[k].data_path);
        free(fleet->members[k].connections);
        free(fleet->labels ? fleet->labels[k] : NULL);
    }
    free(fleet->labels);
    free(fleet->case_name);
    free(fleet->members);
    tl_security_clear(&fleet->security);
    *fleet = (tl_fleet){0};
}

tl_key tl_pair_key(const tl_key *secret, int one, int other) {
    int pair[] = {one < other ? one : other, one < other ? other : one};
    tl_key key;
    tl_hmac(secret, (const uint8_t *)pair, sizeof pair, key.bytes);
    return key;
}
