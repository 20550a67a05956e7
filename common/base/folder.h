#ifndef TL_BASE_FOLDER_H
#define TL_BASE_FOLDER_H

#include <sys/stat.h>

#include "base/error.h"

/* Makes the folder and those above it, where they are missing. */
bool tl_make_folders(const char *folder, mode_t mode, tl_error *error);

#endif
