#include "server/leases/fair_share.h"

#include <algorithm>
#include <limits>

namespace residua {
namespace {

constexpr double kPatienceInLoads = 5;
constexpr double kMaxPatienceSeconds = 60;
constexpr int kJobsSearchedForScene = 8;

struct Candidate {
  void Offer(ScheduledJob* other, double other_used) {
    if (other_used < used || (other_used == used && other->number < job->number)) {
      *this = {other, other_used};
    }
  }

  ScheduledJob* job = nullptr;
  double used = std::numeric_limits<double>::infinity();
};

}  // namespace

double LoadSeconds(std::span<const v1::HeldScene> scenes, const ScheduledJob& job) {
  const auto held = std::ranges::find(scenes, job.scene_key, &v1::HeldScene::key);
  return held == scenes.end() ? -1 : held->load_seconds();
}

void FairShare::Add(ScheduledJob& job) {
  levels_[job.priority].users[job.user].jobs[job.number] = &job;
}

void FairShare::Remove(const ScheduledJob& job) {
  auto& users = levels_[job.priority].users;
  users[job.user].jobs.erase(job.number);
  if (users[job.user].jobs.empty()) users.erase(job.user);
  if (users.empty()) levels_.erase(job.priority);
}

FairShare::Choice FairShare::Choose(std::span<const v1::HeldScene> scenes, uint64_t threads,
                                    absl::FunctionRef<bool(const ScheduledJob&)> has_work) {
  for (auto& [priority, level] : levels_) {
    Candidate due;
    Candidate held;
    for (auto& [name, user] : level.users) {
      user.used_seconds = std::max(user.used_seconds, level.floor_seconds);
      for (int searched = 0; const auto& [number, job] : user.jobs) {
        if (!has_work(*job)) continue;
        due.Offer(job, user.used_seconds);
        if (LoadSeconds(scenes, *job) >= 0) held.Offer(job, user.used_seconds);
        if (++searched == kJobsSearchedForScene) break;
      }
    }
    if (due.job == nullptr) continue;
    level.floor_seconds = due.used;
    if (held.job == nullptr || held.job == due.job) return {due.job};
    const double patience =
        std::min(kPatienceInLoads * LoadSeconds(scenes, *held.job), kMaxPatienceSeconds);
    if (due.job->passed_over_seconds >= patience * threads) return {due.job};
    return {held.job, due.job};
  }
  return {};
}

void FairShare::Charge(const ScheduledJob& job, double cpu_seconds) {
  if (job.runnable) levels_.at(job.priority).users.at(job.user).used_seconds += cpu_seconds;
}

}  // namespace residua
