#include "server/services/sync_service.h"

#include <grpcpp/alarm.h>

#include <utility>

#include "rpc/guarded.h"

namespace residua {
namespace {

// gRPC holds back the calls that arrive while none is expected.
constexpr int kExpectedCalls = 64;
// Of those that are stored together, and so hold the coordinator's lock together.
constexpr size_t kMostLightCalls = 256;

}  // namespace

// It is the tag of the one event that it waits for, whose thread then owns it.
struct SyncService::Call : SyncCall {
  enum class Event : uint8_t { kArrived, kWoken, kAnswered };

  void Await(Event event, const auto& ask) {
    const std::lock_guard lock(mutex);
    awaited = event;
    ask();
  }

  Event Awaited() {
    const std::lock_guard lock(mutex);
    return awaited;
  }

  std::mutex mutex;  // Its event may come before the thread that asked for it has let go.
  Event awaited = Event::kArrived;
  grpc::ServerContext context;
  grpc::ServerAsyncResponseWriter<v1::SyncResponse> writer{&context};
  std::optional<grpc::Alarm> alarm;
  Seconds start{0};
};

// A worker's outcomes may wait long for a bucket or a disk, so each worker can have a thread for
// them.
SyncService::SyncService(const Gate& gate, Coordinator& coordinator,
                         std::unique_ptr<grpc::ServerCompletionQueue> queue)
    : gate_(gate),
      options_(coordinator.options()),
      desk_(coordinator),
      queue_(std::move(queue)),
      storing_(1, PoolThreads(options_) + options_.limits.max_workers) {}

void SyncService::Start() {
  for (int i = 0; i < kExpectedCalls; ++i) Expect();
  for (int i = 0; i < PoolThreads(options_) / 2 || i == 0; ++i)
    threads_.emplace_back([this] { Serve(); });
}

void SyncService::Stop() {
  std::unique_lock lock(mutex_);
  none_left_.wait(lock, [&] { return calls_ == 0; });
  lock.unlock();
  storing_.Stop();
  queue_->Shutdown();
  threads_.clear();
}

void SyncService::Serve() {
  void* tag = nullptr;
  for (bool ok = false; queue_->Next(&tag, &ok);) {
    auto* const call = static_cast<Call*>(tag);
    const Call::Event event = call->Awaited();
    if (event == Call::Event::kWoken) {
      desk_.End(*call);
      Answer(*call, absl::OkStatus());
    } else if (event == Call::Event::kArrived && ok) {
      Expect();
      Begin(*call);
    } else {
      Delete(call);
    }
  }
}

void SyncService::Expect() {
  auto* const call = new Call;
  {
    const std::lock_guard lock(mutex_);
    ++calls_;
  }
  call->wait = [this, call](Seconds most) {
    const gpr_timespec deadline =
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                     gpr_time_from_micros(static_cast<int64_t>(1e6 * most.count()), GPR_TIMESPAN));
    call->Await(Call::Event::kWoken,
                [&] { call->alarm.emplace().Set(queue_.get(), deadline, call); });
  };
  call->wake = [call] { call->alarm->Cancel(); };
  call->Await(Call::Event::kArrived, [&] {
    RequestSync(&call->context, &call->request, &call->writer, queue_.get(), queue_.get(), call);
  });
}

void SyncService::Begin(Call& call) {
  call.start = options_.clock.steady();
  absl::Status status = gate_.Admit(&call.context, "Sync", Role::kWorker);
  if (status.ok()) status = Guarded([&] { return desk_.Begin(call); });
  if (!status.ok()) return Answer(call, status);

  const std::array<SyncCall*, 1> alone = {&call};
  if (call.request.outcomes().empty()) return Settle(alone);
  if (!call.IsLight()) return storing_.Post(0, [this, alone] { Settle(alone); });
  const std::lock_guard lock(mutex_);
  light_.push_back(&call);
  if (light_stores_ == PoolThreads(options_)) return;
  ++light_stores_;
  storing_.Post(1, [this] { StoreLight(); });
}

void SyncService::StoreLight() {
  std::unique_lock lock(mutex_);
  while (!light_.empty()) {
    const auto end =
        light_.begin() + static_cast<ptrdiff_t>(std::min(light_.size(), kMostLightCalls));
    const std::vector<SyncCall*> calls(light_.begin(), end);
    light_.erase(light_.begin(), end);
    lock.unlock();
    Settle(calls);
    lock.lock();
  }
  --light_stores_;
}

void SyncService::Settle(std::span<SyncCall* const> calls) {
  for (const auto& [call, status] : desk_.Settle(calls)) Answer(*static_cast<Call*>(call), status);
}

void SyncService::Answer(Call& call, const absl::Status& status) {
  const grpc::Status answer = gate_.Close("Sync", call.start, status);
  call.Await(Call::Event::kAnswered, [&] { call.writer.Finish(call.response, answer, &call); });
}

void SyncService::Delete(Call* call) {
  delete call;
  const std::lock_guard lock(mutex_);
  if (--calls_ == 0) none_left_.notify_all();
}

}  // namespace residua
