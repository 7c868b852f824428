// What a server asks of a submission, apart from its shot.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "residua/v1/jobs.pb.h"
#include "server/options.h"

namespace residua {

// Checks the spec, and fills in its name and user.
absl::Status CompleteSpec(v1::JobSpec& spec, const ServerLimits& limits);

// Fails if the text is longer than 256 bytes, or has a control character, which could forge a line
// in a log or upset a terminal.
absl::Status CheckLabel(const std::string& what, const std::string& text);

absl::Status CheckTags(const google::protobuf::RepeatedPtrField<std::string>& tags);

// The least memory in which a worker can run the shot's tasks.
uint64_t EstimateMemory(const Shot& shot);

// The same for jobs with the same files.
std::string SceneKey(const v1::JobSpec& spec);

// Whether its workers do. A residual alone is denoised by the client, which has its base.
bool NeedsDenoiser(const v1::JobSpec& spec);

}  // namespace residua
