// Which releases can work together.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "residua/v1/meta.pb.h"

namespace residua {

v1::Version ThisVersion();

// Fails, saying which side to upgrade, unless the two have a protocol in common.
absl::Status CheckProtocol(const v1::Version& server, const v1::Version& caller);

// A worker must also be of the server's release, since one plan traced by two releases need not
// add up to a picture.
absl::Status CheckWorkerVersion(const v1::Version& server, const v1::Version& worker);

}  // namespace residua
