// The state folder: a database, and the blobs that it names.
//
//   lock         held by the server that uses the folder
//   residua.db   jobs, plans, small films and the uses of blobs; the schema is in schema.cc
//   blobs/       shots' files and larger films, unless they are in object storage
#pragma once

#include <condition_variable>
#include <cstdio>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "server/options.h"
#include "server/store/blob_store.h"
#include "server/store/database.h"
#include "server/store/disk_guard.h"

namespace residua {

class Store {
 public:
  // `options` must outlive it.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const ServerOptions& options);

  using LockFile = std::unique_ptr<FILE, int (*)(FILE*)>;
  Store(const ServerOptions& options, LockFile lock);

  DiskGuard& disk() { return disk_; }
  BlobStore& blobs() { return blobs_; }
  double now() const { return options_.clock.since_epoch().count(); }

  absl::Status Read(absl::FunctionRef<void(Sql&)> body) { return database_.Read(body); }
  // A failure is a disk fault.
  absl::Status Write(absl::FunctionRef<void(Sql&)> body) {
    return disk_.Note(database_.Write(body));
  }
  // Does nothing if the job has been deleted meanwhile.
  absl::Status WriteFor(int64_t job, absl::FunctionRef<void(Sql&)> body);

  // Keeps pinned blobs for a day, in which a job or a result can name them.
  absl::Status KeepUploads(std::span<const std::string> blobs);

  // Whether anything names the blob, or the database cannot say.
  bool MayUse(const std::string& blob);

  // Removes those of the blobs that nothing uses: from the folder at once, and from object
  // storage soon.
  void Release(std::span<const std::string> blobs);

  // Forgets old uploads and cache entries, and removes every blob that nothing uses.
  absl::Status Collect();

 private:
  absl::Status PrepareSchema();
  absl::Status OpenBucket();
  void RemoveIfUnused(const std::string& blob);
  void KeepSweeping(const std::stop_token& stop);

  const ServerOptions& options_;
  LockFile lock_;
  DiskGuard disk_;
  Database database_;
  BlobStore blobs_;

  std::mutex released_mutex_;
  std::set<std::string> released_;
  std::condition_variable_any sweep_;
  std::jthread sweeper_;
};

}  // namespace residua
