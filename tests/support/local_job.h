// Runs a job's plan in memory, without a farm.
#pragma once

#include <map>
#include <stdexcept>

#include "core/base/sha256.h"
#include "core/image/film.h"
#include "core/plan/planner.h"
#include "core/residual/tracer.h"

namespace residua {

template <typename T>
T OrThrow(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

// The sum of a pass's tasks.
inline TaskResult RunPass(Tracer& tracer, const v1::Pass& pass, const BlobReader& read = {}) {
  FilmSum sum({static_cast<int>(pass.width()), static_cast<int>(pass.height()),
               static_cast<int>(pass.channels())});
  uint64_t rays = 0;
  for (uint32_t task = 0; task < pass.task_count(); ++task) {
    const TaskResult result = OrThrow(tracer.Run(pass, task, read, {}));
    const absl::Status added = sum.AddEncoded(result.film);
    if (!added.ok()) throw std::runtime_error(added.ToString());
    rays += result.rays;
  }
  return {sum.Encode(), rays};
}

struct JobResult {
  std::vector<v1::Plan> rounds;
  std::map<int, Film> frames;
  uint64_t rays = 0;
};

// Blobs and keepsakes stay from one job to the next.
class LocalFarm : public PlanStore {
 public:
  JobResult Run(const std::shared_ptr<const Shot>& shot) {
    JobResult job;
    nodes_.clear();
    std::unique_ptr<Tracer> tracer;
    while (job.rounds.empty() || !job.rounds.back().last()) {
      // As on a farm, the planner cannot read what the round before has marked as unread.
      std::map<uint32_t, std::string> unread;
      if (!job.rounds.empty()) {
        for (const uint32_t id : job.rounds.back().unread()) unread.insert(nodes_.extract(id));
      }
      job.rounds.push_back(OrThrow(PlanNextRound(*shot, job.rounds, *this)));
      nodes_.merge(unread);
      const v1::Plan& plan = job.rounds.back();
      if (!tracer) tracer = OrThrow(Tracer::Create(shot, plan.layout()));
      job.rays += Execute(plan, *tracer);
    }
    for (const v1::FramePlan& frame : job.rounds.back().frames()) {
      job.frames[frame.frame()] = OrThrow(DecodeFilm(nodes_.at(frame.node())));
    }
    return job;
  }

  // One round. Returns its rays.
  uint64_t Execute(const v1::Plan& plan, Tracer& tracer) {
    uint64_t rays = 0;
    for (const v1::Given& given : plan.given()) nodes_[given.id()] = blobs_.at(given.blob());
    for (const v1::Pass& pass : plan.passes()) {
      TaskResult result = RunPass(tracer, pass, [&](const auto& name) { return ReadBlob(name); });
      nodes_[pass.id()] = std::move(result.film);
      rays += result.rays;
    }
    for (const v1::Merge& merge : plan.merges()) {
      nodes_[merge.id()] = OrThrow(RunMerge(merge, *this));
    }
    for (const v1::Keepsake& kept : plan.keepsakes()) {
      kept_[kept.key()] = {*WriteBlob(nodes_.at(kept.node())), kept.note()};
    }
    return rays;
  }

  absl::StatusOr<std::string> ReadNode(uint32_t id) override { return nodes_.at(id); }
  absl::StatusOr<std::string> ReadBlob(const std::string& name) override { return blobs_.at(name); }
  absl::StatusOr<std::string> WriteBlob(const std::string& bytes) override {
    return blobs_.emplace(Sha256Of(bytes), bytes).first->first;
  }
  std::optional<CacheEntry> Recall(const std::string& key) override {
    const auto found = kept_.find(key);
    return found == kept_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  std::map<uint32_t, std::string> nodes_;
  std::map<std::string, std::string> blobs_;
  std::map<std::string, CacheEntry> kept_;
};

}  // namespace residua
