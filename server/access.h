// Who may call. The RPCs and the dashboard both ask here.
#pragma once

#include <cstdint>
#include <string_view>

#include "absl/status/status.h"
#include "rpc/address.h"
#include "server/options.h"

namespace residua {

enum class Role : uint8_t { kClient, kWorker, kEither };

// `authorization` is the value of the header or the metadata of that name, or "".
absl::Status CheckAccess(const Credentials& credentials, std::string_view authorization, Role role);

// Fails on credentials that are half there, or too weak.
absl::Status CheckCredentials(const Credentials& credentials);

// Fails if listening there would let strangers in, unless the options allow that.
absl::Status CheckExposure(const ServerOptions& options, const Address& address);

}  // namespace residua
