#include "worker/backlog.h"

#include <utility>

#include "rpc/connection.h"

namespace residua {
namespace {

constexpr size_t kMaxHeldTasks = 64;
// A worker whose films do not get through stops taking tasks, rather than fill its memory.
constexpr size_t kMaxWaitingUploads = 3;
constexpr size_t kMaxOutcomeBytes = kMaxMessageBytes / 4;

bool SameTask(const v1::TaskId& a, const v1::TaskId& b) {
  return a.index() == b.index() && a.pass() == b.pass() && a.job_id() == b.job_id();
}

}  // namespace

Backlog::Started Backlog::StartTrace() {
  stop_tracing_ = {};
  Started started{std::move(queued_.front()), stop_tracing_.get_token()};
  queued_.pop_front();
  tracing_ = started.assignment.task();
  return started;
}

void Backlog::FinishTrace(v1::TaskOutcome outcome) {
  tracing_.reset();
  news_ = true;
  if (stop_tracing_.stop_requested() && !outcome.error().empty()) return;
  (LargePiecesOf(outcome).empty() ? to_send_ : to_upload_).push_back(std::move(outcome));
}

std::vector<Backlog::Piece> Backlog::LargePiecesOf(v1::TaskOutcome& outcome) const {
  std::vector<Piece> pieces;
  size_t inline_bytes = 0;
  const auto weigh = [&](const std::string& sha256, std::string& bytes) {
    if (bytes.size() > MaxInlineBytes(direct_blobs_) ||
        inline_bytes + bytes.size() > kMaxOutcomeBytes) {
      pieces.push_back({&sha256, &bytes});
    } else {
      inline_bytes += bytes.size();
    }
  };
  weigh(outcome.film_sha256(), *outcome.mutable_film());
  for (v1::Product& product : *outcome.mutable_products())
    weigh(product.sha256(), *product.mutable_data());
  return pieces;
}

void Backlog::FinishUpload(const std::string& error) {
  if (!error.empty()) {
    to_upload_.front().set_error(error);
    to_upload_.front().clear_film();
    to_upload_.front().clear_products();
  }
  to_send_.push_back(std::move(to_upload_.front()));
  to_upload_.pop_front();
  news_ = true;
  queued_after_sync_ = 2 * queued_.size();
}

void Backlog::Describe(v1::SyncRequest& request) {
  const size_t held = queued_.size() + to_upload_.size() + to_send_.size();
  const bool has_room =
      !draining_ && held < kMaxHeldTasks && to_upload_.size() < kMaxWaitingUploads;
  request.set_wanted(has_room ? kMaxHeldTasks - held : 0);
  request.set_draining(draining_);

  for (size_t bytes = 0; !to_send_.empty() && bytes < kMaxOutcomeBytes; to_send_.pop_front()) {
    bytes += to_send_.front().ByteSizeLong();
    *request.add_outcomes() = std::move(to_send_.front());
  }
  if (tracing_ && !stop_tracing_.stop_requested()) *request.add_held() = *tracing_;
  for (const v1::Assignment& assignment : queued_) *request.add_held() = assignment.task();
  for (const v1::TaskOutcome& outcome : to_upload_) *request.add_held() = outcome.task();
  for (const v1::TaskOutcome& outcome : to_send_) *request.add_held() = outcome.task();
  request.set_unsent(to_upload_.size() + to_send_.size());
  news_ = !to_send_.empty();
}

void Backlog::Apply(v1::SyncRequest& request, v1::SyncResponse* response) {
  if (response == nullptr || !response->outcomes_deferred().empty()) {
    to_send_.insert(to_send_.begin(), std::make_move_iterator(request.mutable_outcomes()->begin()),
                    std::make_move_iterator(request.mutable_outcomes()->end()));
    news_ = true;
  }
  if (response == nullptr) return;
  direct_blobs_ = response->direct_blobs();
  for (const v1::TaskId& task : response->dropped()) Drop(task);
  for (v1::Assignment& assignment : *response->mutable_assignments()) {
    queued_.push_back(std::move(assignment));
  }
  if (response->drain() || (draining_ && !queued_.empty())) Drain();
  queued_after_sync_ = queued_.size();
}

void Backlog::Drain() {
  news_ |= !draining_ || !queued_.empty();
  draining_ = true;
  queued_.clear();
}

void Backlog::Abandon() {
  Drain();
  stop_tracing_.request_stop();
}

// A finished task is sent all the same: it may be the first to arrive.
void Backlog::Drop(const v1::TaskId& task) {
  if (tracing_ && SameTask(*tracing_, task)) stop_tracing_.request_stop();
  std::erase_if(queued_,
                [&](const v1::Assignment& queued) { return SameTask(queued.task(), task); });
}

}  // namespace residua
