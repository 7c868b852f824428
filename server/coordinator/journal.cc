#include "server/coordinator/journal.h"

#include <cmath>
#include <utility>

#include "rpc/text.h"

namespace residua {

void SetTimestamp(Seconds since_epoch, google::protobuf::Timestamp& timestamp) {
  const double whole = std::floor(since_epoch.count());
  timestamp.set_seconds(whole);
  timestamp.set_nanos(static_cast<int>((since_epoch.count() - whole) * 1e3) * 1'000'000);
}

void Journal::Note(int64_t job, const std::string& job_id, v1::EventLevel level,
                   const std::string& message, const std::string& worker) {
  constexpr size_t kMaxPendingEvents = 20'000;
  constexpr size_t kMaxEventBytes = 2000;
  if (level != v1::EVENT_LEVEL_INFO) options_.log.Warning("job ", job_id, ": ", message);
  NumberedEvent noted{job};
  SetTimestamp(options_.clock.since_epoch(), *noted.event.mutable_time());
  noted.event.set_level(level);
  noted.event.set_message(Printable(message, kMaxEventBytes));
  noted.event.set_worker(worker);
  const std::lock_guard lock(mutex_);
  if (pending_.size() < kMaxPendingEvents) pending_.push_back(std::move(noted));
}

void Journal::Flush() {
  const std::lock_guard flushing(flushing_);
  std::unique_lock lock(mutex_);
  const std::vector<NumberedEvent> events = std::exchange(pending_, {});
  lock.unlock();
  if (events.empty() || FarmRecords(store_).AddEvents(events).ok()) return;
  lock.lock();
  pending_.insert(pending_.begin(), events.begin(), events.end());
}

}  // namespace residua
