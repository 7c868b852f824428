#include "worker/worker.h"

#include <grpcpp/channel.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "core/base/status.h"
#include "residua/v1/tasks.grpc.pb.h"
#include "rpc/address.h"
#include "rpc/sleep.h"
#include "rpc/text.h"
#include "rpc/transfer.h"
#include "rpc/version.h"
#include "worker/backlog.h"
#include "worker/memory.h"
#include "worker/task_runner.h"

namespace residua {
namespace {

using namespace std::chrono_literals;
using Duration = std::chrono::duration<double>;
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;

constexpr Duration kRetryAfter = 300ms;
constexpr Duration kNewsWaitsAtMost = 50ms;
constexpr Duration kNewsWaitsForUpload = 250ms;
// How long a draining worker tries to deliver to a server that is away or has a full disk.
constexpr Duration kDrainPatience = 20s;
// Of one outcome's films. All must be sent before their URLs expire, or go through the server.
constexpr size_t kSignedAtOnce = 16;

Instant Now() { return std::chrono::steady_clock::now(); }

// Whether the server would say the same however often it was asked.
bool IsRefusal(const absl::Status& status) {
  return absl::IsUnauthenticated(status) || absl::IsPermissionDenied(status) ||
         absl::IsFailedPrecondition(status) || absl::IsUnimplemented(status) ||
         absl::IsInvalidArgument(status) || absl::IsOutOfRange(status);
}

// One thread traces, one uploads large films, and the caller's talks to the server. So neither a
// long task nor a slow upload delays a heartbeat, and the next task is always at hand.
class Worker {
 public:
  Worker(const Connection& connection, const WorkerOptions& options)
      : connection_(connection),
        options_(options),
        stub_(connection.channel()),
        runner_(connection, options) {
    *identity_.mutable_version() = ThisVersion();
    identity_.set_worker_id("w" + RandomId().substr(0, 11));
    identity_.set_name(Printable(options.name.empty() ? MachineName() : options.name, 200));
    identity_.set_can_denoise(options.denoiser != nullptr);
    identity_.set_threads(runner_.threads());
    identity_.mutable_tags()->Add(options.tags.begin(), options.tags.end());
    identity_.set_memory_bytes(options.memory_bytes);
  }

  absl::Status Run(const std::stop_token& stop, const std::stop_token& drain) {
    RETURN_IF_ERROR(runner_.OpenCache());
    options_.log.Info("worker ", identity_.name(), " (", identity_.worker_id(), ") for ",
                      connection_.address(), "; threads: ", identity_.threads());
    const std::jthread tracer([this](const std::stop_token& end) { KeepTracing(end); });
    const std::jthread uploader([this](const std::stop_token& end) { KeepUploading(end); });
    const std::stop_callback on_drain(drain, [this] { Interrupt(false); });
    const std::stop_callback on_stop(stop, [this] { Interrupt(true); });

    std::unique_lock lock(mutex_);
    absl::Status status = KeepInSync(lock);
    backlog_.Abandon();
    if (status.ok() && trouble_.empty()) Sync(lock, /*leaving=*/true).IgnoreError();
    return status;
  }

 private:
  absl::Status KeepInSync(std::unique_lock<std::mutex>& lock) {
    for (Instant patient_since = Now(); !stopped_ && !(backlog_.draining() && backlog_.empty());) {
      absl::Status status = Sync(lock, /*leaving=*/false);
      if (IsRefusal(status)) return status;
      if (!backlog_.empty()) busy_at_ = Now();
      if (options_.idle_exit > 0s && Now() - busy_at_ >= options_.idle_exit) {
        options_.log.Info("leaving after ", options_.idle_exit.count(), " s without a task");
        return ever_answered_ ? absl::OkStatus() : status;
      }
      if (!backlog_.draining() || (backlog_.tracing() && status.ok())) patient_since = Now();
      if (Now() - patient_since > kDrainPatience) break;
      Pause(lock, status);
    }
    return absl::OkStatus();
  }

  // Until there is reason to call again.
  void Pause(std::unique_lock<std::mutex>& lock, const absl::Status& last_call) {
    if (!last_call.ok()) {
      if (interrupted_) return;
      changed_.wait_for(lock, IsTransient(last_call) ? kRetryAfter : heartbeat_,
                        [&] { return stopped_; });
      return;
    }
    const auto urgent = [&] { return stopped_ || backlog_.empty() || backlog_.HasUrgentNews(); };
    changed_.wait_for(lock, heartbeat_, [&] { return urgent() || backlog_.HasNews(); });
    if (!backlog_.HasNews()) return;
    const Duration patience = backlog_.CanUpload() ? kNewsWaitsForUpload : kNewsWaitsAtMost;
    changed_.wait_for(lock, std::min(patience, heartbeat_), urgent);
  }

  absl::Status Sync(std::unique_lock<std::mutex>& lock, bool leaving) {
    identity_.set_sequence(identity_.sequence() + 1);
    v1::SyncRequest request = identity_;
    backlog_.Describe(request);
    request.set_leaving(leaving);
    request.set_memory_used_bytes(MemoryInUse());
    for (v1::HeldScene& scene : runner_.scenes()) *request.add_scenes() = std::move(scene);
    // After trouble it does not wait, so as to learn at once that the server is back.
    if (ever_answered_ && trouble_.empty()) {
      const bool may_leave = options_.idle_exit > 0s;
      request.set_wait_seconds(std::min(heartbeat_, may_leave ? options_.idle_exit : 1h).count());
    }
    const auto context = connection_.NewContext(
        leaving ? 2s : std::chrono::ceil<std::chrono::milliseconds>(heartbeat_ + 30s));
    call_ = leaving ? nullptr : context.get();
    interrupted_ = false;

    lock.unlock();
    v1::SyncResponse response;
    absl::Status status = connection_.Explain(stub_.Sync(context.get(), request, &response));
    lock.lock();

    call_ = nullptr;
    backlog_.Apply(request, status.ok() ? &response : nullptr);
    can_trace_.notify_one();
    if (status.ok()) {
      if (std::exchange(asleep_, response.asleep()) != response.asleep())
        options_.log.Info(asleep_ ? "asleep" : "awake");
      ever_answered_ = true;
      heartbeat_ = Duration(std::clamp(response.heartbeat_seconds(), 0.01, 600.0));
      if (!response.outcomes_deferred().empty()) {
        status = absl::ResourceExhaustedError(response.outcomes_deferred());
      }
    }
    if (!interrupted_ && !leaving && !IsRefusal(status)) Mention(status);
    return status;
  }

  // Says once that there is trouble, and once that it is over.
  void Mention(const absl::Status& status) {
    if (status.ok() && !trouble_.empty()) options_.log.Info("the server answers");
    if (!status.ok() && trouble_ != absl::StatusCodeToString(status.code())) {
      options_.log.Warning("will keep trying: ", status.message());
    }
    trouble_ = status.ok() ? "" : absl::StatusCodeToString(status.code());
  }

  void Interrupt(bool stop) {
    const std::lock_guard lock(mutex_);
    if (!stop) options_.log.Info("draining");
    stopped_ |= stop;
    backlog_.Drain();
    if (call_ != nullptr) {
      interrupted_ = true;
      call_->TryCancel();
    }
    changed_.notify_one();
  }

  void KeepTracing(const std::stop_token& end) {
    std::unique_lock lock(mutex_);
    for (bool loaded = false; !end.stop_requested();) {
      can_trace_.wait_for(lock, end, 10s,
                          [&] { return backlog_.CanTrace() || (asleep_ && loaded); });
      if (!backlog_.CanTrace()) {
        loaded &= !asleep_;
        lock.unlock();
        loaded ? runner_.UnloadUnused() : runner_.UnloadAll();
        lock.lock();
        continue;
      }
      const Backlog::Started task = backlog_.StartTrace();
      lock.unlock();
      v1::TaskOutcome outcome = runner_.Run(task.assignment, task.stop);
      loaded = true;
      lock.lock();
      backlog_.FinishTrace(std::move(outcome));
      busy_at_ = Now();
      changed_.notify_one();
      if (backlog_.CanUpload()) can_upload_.notify_one();
    }
  }

  void KeepUploading(const std::stop_token& end) {
    std::unique_lock lock(mutex_);
    while (can_upload_.wait(lock, end, [&] { return backlog_.CanUpload(); })) {
      const std::vector<Backlog::Piece> pieces = backlog_.NextUpload();
      const bool direct = backlog_.direct_blobs();
      lock.unlock();
      absl::Status status;
      for (std::span left(pieces); !left.empty() && status.ok();) {
        const std::span some = left.first(std::min(left.size(), direct ? kSignedAtOnce : 1));
        std::vector<BlobToUpload> blobs;
        for (const auto& [sha256, bytes] : some) blobs.push_back({*sha256, *bytes});
        status = direct ? UploadBlobsDirectly(connection_, blobs, end)
                        : UploadBlob(connection_, blobs[0].sha256, blobs[0].bytes, end);
        if (status.ok()) {
          for (const auto& [sha256, bytes] : some)
            runner_.Remember(*sha256, std::exchange(*bytes, {}));
          left = left.subspan(some.size());
        } else if (IsTransient(status) || absl::IsResourceExhausted(status)) {
          if (!SleepUnlessStopped(IsTransient(status) ? kRetryAfter : 2s, end)) return;
          status = absl::OkStatus();
        }
      }
      lock.lock();
      backlog_.FinishUpload(status.ok() ? ""
                                        : "its film was refused: " + std::string(status.message()));
      changed_.notify_one();
    }
  }

  const Connection& connection_;
  const WorkerOptions& options_;
  v1::TaskService::Stub stub_;
  TaskRunner runner_;
  v1::SyncRequest identity_;  // What every call starts from.
  Duration heartbeat_ = 1s;
  bool ever_answered_ = false;
  std::string trouble_;  // The kind of failure of the last call.

  std::mutex mutex_;
  Backlog backlog_;
  Instant busy_at_ = Now();
  grpc::ClientContext* call_ = nullptr;
  bool interrupted_ = false;
  bool stopped_ = false;
  bool asleep_ = false;
  std::condition_variable changed_;
  std::condition_variable_any can_trace_;
  std::condition_variable_any can_upload_;
};

}  // namespace

absl::Status RunWorker(const Connection& connection, const WorkerOptions& options,
                       const std::stop_token& stop, const std::stop_token& drain) {
  return Worker(connection, options).Run(stop, drain);
}

}  // namespace residua
