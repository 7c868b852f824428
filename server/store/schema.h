// The database's tables, and how older ones become them.
#pragma once

#include "server/store/database.h"

namespace residua {

inline constexpr int kStoreFormat = 2;

// Brings a database of an earlier `format`, or an empty one of format 0, to kStoreFormat. Within
// one transaction, so that a crash leaves either the old database or the new.
void MigrateSchema(Sql& sql, int format);

}  // namespace residua
