// A job's files, as the shot's loader sees them.
#pragma once

#include <functional>
#include <string>
#include <unordered_map>
#include <utility>

#include "absl/status/statusor.h"
#include "residua/v1/jobs.pb.h"

namespace residua {

using ReadByName = std::function<absl::StatusOr<std::string>(const std::string&)>;

// Reads a file through its blob. A name that the job does not list is not found, so a shot cannot
// reach any other file on a server or a worker.
inline ReadByName JobFileReader(const google::protobuf::RepeatedPtrField<v1::JobFile>& files,
                                ReadByName read_blob) {
  std::unordered_map<std::string, std::string> blobs;
  for (const v1::JobFile& file : files) blobs[file.name()] = file.sha256();
  return [blobs = std::move(blobs), read_blob = std::move(read_blob)](
             const std::string& name) -> absl::StatusOr<std::string> {
    const auto blob = blobs.find(name);
    if (blob == blobs.end()) return absl::NotFoundError(name + " is not among the job's files");
    return read_blob(blob->second);
  };
}

}  // namespace residua
