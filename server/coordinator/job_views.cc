#include "server/coordinator/job_views.h"

#include <algorithm>
#include <span>
#include <unordered_set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/coordinator/paging.h"

namespace residua {
namespace {

// One stream of WatchJob.
class Watcher {
 public:
  explicit Watcher(absl::FunctionRef<bool(const v1::WatchJobResponse&)> send) : send_(send) {}

  void AddFrame(int frame) {
    if (named_.insert(frame).second) message_.add_ready_frames(frame);
  }

  // Returns whether the client is still there.
  bool Offer(v1::Job job) {
    const auto now = std::chrono::steady_clock::now();
    // The time left changes all the time, and is no news by itself.
    v1::Job steady = job;
    steady.mutable_progress()->clear_seconds_left();
    std::string facts = steady.SerializeAsString();
    if (message_.ready_frames().empty() && facts == sent_facts_ &&
        now - sent_at_ < std::chrono::seconds(1)) {
      return true;
    }
    sent_facts_ = std::move(facts);
    sent_at_ = now;
    *message_.mutable_job() = std::move(job);
    return send_(std::exchange(message_, {}));
  }

  // Until the job leaves memory.
  absl::Status Follow(Coordinator& coordinator, ActiveJob& job) {
    // A short job's progress moves smoothly, and a long one's costs the server little.
    constexpr Seconds kShortestInterval{0.2};
    constexpr Seconds kLongestInterval{1};
    constexpr int kUpdatesInTimeWatched = 25;
    const auto start = std::chrono::steady_clock::now();
    std::unique_lock lock(coordinator.mutex());
    uint64_t generation = 0;
    for (size_t seen = 0; job.scheduled != nullptr;) {
      if (coordinator.stopping()) return absl::UnavailableError("it is shutting down.");
      if (std::exchange(generation, job.generation) != job.generation) seen = 0;
      for (const v1::FramePlan* frame : std::span(job.graph->ready_frames()).subspan(seen)) {
        AddFrame(frame->frame());
      }
      seen = job.graph->ready_frames().size();
      v1::Job described = coordinator.Describe(job);
      const v1::JobState state = described.state();
      lock.unlock();
      if (!Offer(std::move(described))) return absl::CancelledError();
      lock.lock();
      const Seconds watched = std::chrono::steady_clock::now() - start;
      const Seconds interval =
          std::clamp(watched / kUpdatesInTimeWatched, kShortestInterval, kLongestInterval);
      job.changed.wait_for(lock, interval, [&] {
        return job.scheduled == nullptr || coordinator.stopping() ||
               job.record.job.state() != state || job.graph->ready_frames().size() != seen;
      });
    }
    return absl::OkStatus();
  }

 private:
  absl::FunctionRef<bool(const v1::WatchJobResponse&)> send_;
  v1::WatchJobResponse message_;
  std::unordered_set<int> named_;
  std::string sent_facts_;
  std::chrono::steady_clock::time_point sent_at_;
};

}  // namespace

absl::StatusOr<JobRecord> JobViews::Find(const std::string& id) {
  {
    const std::lock_guard lock(coordinator_.mutex());
    if (const Coordinator::Job job = coordinator_.Find(id)) {
      return JobRecord{job->record.number, coordinator_.Describe(*job)};
    }
  }
  return records_.Find(id);
}

absl::StatusOr<v1::GetJobResponse> JobViews::Get(const std::string& id, bool with_view_table) {
  ASSIGN_OR_RETURN(JobRecord record, Find(id));
  v1::GetJobResponse response;
  *response.mutable_job() = std::move(record.job);
  ASSIGN_OR_RETURN(*response.mutable_spec(), records_.Spec(record.number));
  if (!with_view_table && response.spec().output().image().has_view()) {
    response.mutable_spec()->mutable_output()->mutable_image()->mutable_view()->clear_table();
  }
  ASSIGN_OR_RETURN(const std::vector<std::string> names, records_.ObjectNames(record.number));
  response.mutable_object_names()->Add(names.begin(), names.end());
  return response;
}

absl::StatusOr<v1::ListJobsResponse> JobViews::List(const v1::ListJobsRequest& request) {
  constexpr uint32_t kUnderWay = 1 << v1::JOB_STATE_QUEUED | 1 << v1::JOB_STATE_RUNNING;
  uint32_t states = request.states().empty() ? ~0U : 0;
  for (const int state : request.states()) states |= v1::JobState_IsValid(state) ? 1 << state : 0;
  if (!v1::JobOrder_IsValid(request.order())) {
    return absl::InvalidArgumentError("this server does not know that order of jobs.");
  }
  const int64_t size = PageSize(request.page_size());
  // The store may not know yet that a job has started.
  JobQuery query{.states = states | (states & kUnderWay ? kUnderWay : 0),
                 .user = request.user(),
                 .search = request.search(),
                 .order = std::max(request.order(), v1::JOB_ORDER_SUBMITTED),
                 .reverse = request.reverse(),
                 .limit = size + 1};
  // A token is a job's number in the default order, which new jobs do not upset, and else a count.
  const bool by_number = query.order == v1::JOB_ORDER_SUBMITTED && !query.reverse;
  int64_t& place = by_number ? query.before : query.skip;
  ASSIGN_OR_RETURN(place, PagePlace(request.page_token(), place));
  ASSIGN_OR_RETURN(std::vector<JobRecord> records, records_.List(query));
  query.states = states;
  ASSIGN_OR_RETURN(const int64_t total, records_.Count(query));
  v1::ListJobsResponse response;
  response.set_total_size(total);
  size_t bytes = 0;
  for (int64_t taken = 0; auto& [number, job] : records) {
    if (taken == size || bytes > kMaxPageBytes) {
      response.set_next_page_token(absl::StrCat(by_number ? number + 1 : query.skip + taken));
      break;
    }
    ++taken;
    if (!IsFinished(job.state())) {
      const std::lock_guard lock(coordinator_.mutex());
      if (const auto active = coordinator_.Find(job.id())) job = coordinator_.Describe(*active);
    }
    if ((states & 1 << job.state()) == 0) continue;
    job.clear_notices();
    job.clear_summary();
    bytes += job.ByteSizeLong();
    *response.add_jobs() = std::move(job);
  }
  return response;
}

absl::StatusOr<v1::ListFramesResponse> JobViews::ListFrames(const v1::ListFramesRequest& request) {
  ASSIGN_OR_RETURN(const JobRecord record, records_.Find(request.job_id()));
  ASSIGN_OR_RETURN(const int64_t first, PagePlace(request.page_token(), 0));
  const int64_t size = PageSize(request.page_size());
  ASSIGN_OR_RETURN(std::vector<v1::Frame> frames, records_.Frames(record.number, first, size + 1));
  v1::ListFramesResponse response;
  for (size_t bytes = 0; v1::Frame & frame : frames) {
    if (response.frames_size() == size || bytes > kMaxPageBytes) {
      response.set_next_page_token(absl::StrCat(first + response.frames_size()));
      break;
    }
    bytes += frame.ByteSizeLong();
    *response.add_frames() = std::move(frame);
  }
  return response;
}

absl::StatusOr<v1::ListPassesResponse> JobViews::ListPasses(const v1::ListPassesRequest& request) {
  ASSIGN_OR_RETURN(const JobRecord record, records_.Find(request.job_id()));
  ASSIGN_OR_RETURN(const int64_t first, PagePlace(request.page_token(), 0));
  const int64_t size = PageSize(request.page_size());
  ASSIGN_OR_RETURN(std::vector<v1::PassCost> passes,
                   records_.Passes(record.number, first, size + 1));
  v1::ListPassesResponse response;
  if (std::ssize(passes) > size) {
    response.set_next_page_token(absl::StrCat(passes.back().id()));
    passes.pop_back();
  }
  response.mutable_passes()->Add(passes.begin(), passes.end());
  return response;
}

absl::StatusOr<v1::ListEventsResponse> JobViews::ListEvents(const v1::ListEventsRequest& request) {
  ASSIGN_OR_RETURN(const JobRecord record, records_.Find(request.job_id()));
  ASSIGN_OR_RETURN(const int64_t first, PagePlace(request.page_token(), 0));
  const int64_t size = PageSize(request.page_size());
  coordinator_.journal().Flush();
  ASSIGN_OR_RETURN(std::vector<NumberedEvent> events,
                   FarmRecords(coordinator_.store()).Events(record.number, first, size + 1));
  v1::ListEventsResponse response;
  for (auto& [number, event] : events) {
    if (response.events_size() == size) {
      response.set_next_page_token(absl::StrCat(number));
    } else {
      *response.add_events() = std::move(event);
    }
  }
  return response;
}

absl::Status JobViews::Watch(const std::string& id,
                             absl::FunctionRef<bool(const v1::WatchJobResponse&)> send) {
  Watcher watcher(send);
  while (true) {
    std::unique_lock lock(coordinator_.mutex());
    const Coordinator::Job active = coordinator_.Find(id);
    lock.unlock();
    if (active) RETURN_IF_ERROR(watcher.Follow(coordinator_, *active));

    // With `control`, a job that is being retried is either finished or in memory.
    std::unique_lock control(coordinator_.control());
    ASSIGN_OR_RETURN(JobRecord record, records_.Find(id));
    lock.lock();
    if (coordinator_.Find(id)) continue;
    lock.unlock();
    control.unlock();
    ASSIGN_OR_RETURN(const std::vector<int> ready, records_.ReadyFrames(record.number));
    for (const int frame : ready) watcher.AddFrame(frame);
    watcher.Offer(std::move(record.job));
    return absl::OkStatus();
  }
}

}  // namespace residua
