// Checking and storing what workers deliver. None of it needs the coordinator's lock, and none
// holds a picture in memory.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/image/film.h"
#include "server/jobs/job_graph.h"
#include "server/store/store.h"

namespace residua {

FilmShape ShapeOf(const v1::Pass& pass);

// An image file from a worker. Its blob, if it has one, lasts as long as it does.
class HeldFile {
 public:
  HeldFile(Store& store, v1::Product product)
      : store_(store), product_(std::move(product)), pin_(store.blobs().Hold(product_.sha256())) {}
  HeldFile(const HeldFile&) = delete;
  ~HeldFile();

  const std::string& sha256() const { return product_.sha256(); }
  // As BlobStore::Send does.
  absl::Status Send(absl::FunctionRef<bool(uint64_t, std::string_view)> use) const;

 private:
  Store& store_;
  v1::Product product_;
  BlobStore::Pin pin_;
};

// An outcome that the farm still needs.
struct Arrival {
  const v1::TaskOutcome* outcome = nullptr;
  int64_t job = 0;
  FilmShape shape;                            // Of its pass.
  std::shared_ptr<const ChoreTicket> ticket;  // Of a chore.
  Rounds earlier;                             // For planning.
  std::vector<int> rounds_of_sums;            // For combining.

  // The rest is what TakeIn finds.
  absl::Status verdict;
  bool hopeless = false;  // The verdict fails the job.
  bool loss = false;      // The verdict is that the store has lost one of the task's inputs.
  size_t film_bytes = 0;
  std::shared_ptr<const v1::Plan> plan;
  std::shared_ptr<const HeldFile> file;
};

// What one call has brought.
struct Parcel {
  const v1::SyncRequest* request = nullptr;
  std::span<Arrival> arrivals;
};

// Gives each arrival its verdict, and stores those that are sound. If it fails, the workers must
// send them all again.
absl::Status TakeIn(Store& store, std::span<const Parcel> parcels);

}  // namespace residua
