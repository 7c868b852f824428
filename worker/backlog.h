// The tasks that a worker holds, from their assignment until the server has their outcomes.
#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "residua/v1/tasks.pb.h"

namespace residua {

// A task is queued, then traced, then uploaded if its film is large, then sent. It has no lock of
// its own.
class Backlog {
 public:
  struct Started {
    v1::Assignment assignment;
    std::stop_token stop;  // Requested if the task is dropped.
  };

  struct Piece {
    const std::string* sha256;
    std::string* bytes;
  };

  bool CanTrace() const { return !queued_.empty(); }
  Started StartTrace();
  // The outcome of a task that was dropped meanwhile is kept only if it is whole.
  void FinishTrace(v1::TaskOutcome outcome);

  bool CanUpload() const { return !to_upload_.empty(); }
  // The pieces of the next outcome that are too large to send with it. Each is to be uploaded and
  // emptied, which needs no lock.
  std::vector<Piece> NextUpload() { return LargePiecesOf(to_upload_.front()); }
  void FinishUpload(const std::string& error);
  bool direct_blobs() const { return direct_blobs_; }

  // Fills in what is held and wanted, and moves outcomes into the request.
  void Describe(v1::SyncRequest& request);
  // Takes the outcomes back unless `response` is there and accepts them.
  void Apply(v1::SyncRequest& request, v1::SyncResponse* response);

  // Gives up the tasks that are not started, and wants no more.
  void Drain();
  // Also the one that is being traced.
  void Abandon();

  // Whether the server should hear now. Short tasks are reported when half the queue is gone.
  // While it has a task to trace, it waits for a film's upload, so that one call tells of both.
  bool HasUrgentNews() const {
    return news_ && 2 * queued_.size() <= queued_after_sync_ && !(tracing() && CanUpload());
  }
  bool HasNews() const { return news_; }
  bool empty() const { return queued_.empty() && !tracing_ && !Undelivered(); }
  bool Undelivered() const { return !to_upload_.empty() || !to_send_.empty(); }
  bool tracing() const { return tracing_.has_value(); }
  bool draining() const { return draining_; }

 private:
  std::vector<Piece> LargePiecesOf(v1::TaskOutcome& outcome) const;
  void Drop(const v1::TaskId& task);

  std::deque<v1::Assignment> queued_;
  std::optional<v1::TaskId> tracing_;
  std::stop_source stop_tracing_;
  std::deque<v1::TaskOutcome> to_upload_;
  std::deque<v1::TaskOutcome> to_send_;
  size_t queued_after_sync_ = 0;
  bool news_ = false;
  bool draining_ = false;
  bool direct_blobs_ = false;
};

}  // namespace residua
