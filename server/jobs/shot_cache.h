// Loads jobs' shots from their blobs, and keeps a few for the jobs whose dark frames are explained.
#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <semaphore>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "residua/v1/jobs.pb.h"
#include "server/options.h"
#include "server/store/blob_store.h"

namespace residua {

class ShotCache {
 public:
  ShotCache(const ServerOptions& options, BlobStore& blobs) : options_(options), blobs_(blobs) {}

  absl::StatusOr<std::shared_ptr<const Shot>> Get(const std::string& job_id,
                                                  const v1::JobSpec& spec);
  void Forget(const std::string& job_id);

 private:
  const ServerOptions& options_;
  BlobStore& blobs_;
  std::counting_semaphore<> loads_{2};  // Bounds the memory that a burst of submissions takes.
  std::mutex mutex_;
  std::list<std::pair<std::string, std::shared_ptr<const Shot>>> shots_;  // The latest first.
};

}  // namespace residua
