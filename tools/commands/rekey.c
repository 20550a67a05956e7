/* tieline rekey: a whole new set of keys for a fleet. */
#include "cli/remote.h"
#include "commands/commands.h"
#include "fleet/fleet_file.h"
#include "fleet/keys.h"
#include "options/groups.h"

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    if (!arguments->folder) {
        tl_fail(error, "--out DIR is missing: it says where to write the new keys");
        return TL_EXIT_BAD_INPUT;
    }
    tl_fleet fleet;
    bool ok = tl_fleet_read(arguments->operand, false, &fleet, error) &&
              tl_keys_create(&fleet, arguments->folder, error);
    if (ok && arguments->json) {
        json_t *document = tl_json_document();
        tl_json_put_text(document, "status", "written");
        tl_json_put_integer(document, "areas", fleet.count);
        tl_json_print(document, stdout);
        json_decref(document);
    } else if (ok) {
        printf("Wrote keys for %d areas and the coordinator to %s\n"
               "Put each keys folder in place of the old one, and restart its agent.\n",
               fleet.count, arguments->folder);
    }
    tl_fleet_clear(&fleet);
    return ok ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
}

static const tl_option options[] = {
    {TL_OPTION("--out", TEXT, folder), .value = "DIR",
     .help = "write coordinator/keys and area-K/keys there (required)"},
    {0},
};

static const tl_option_group own_group = {"Files", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_rekey_command = {"rekey", "FLEET", "Write a new set of keys for a fleet",
                                     groups, run};
