#include "worker/chores.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/contract/techniques.h"
#include "core/diagnosis/causes.h"
#include "core/image/delivery.h"
#include "core/image/task_sum.h"
#include "core/plan/merge.h"

namespace residua {
namespace {

void AddProduct(std::string bytes, v1::TaskOutcome& outcome) {
  v1::Product& product = *outcome.add_products();
  product.set_sha256(Sha256Of(bytes));
  product.set_data(std::move(bytes));
}

// If the farm fails under the planner, that is the error, so that it is told from a plan that
// cannot be made.
class LinkedPlanStore final : public PlanStore {
 public:
  LinkedPlanStore(TaskLink& link, std::span<const v1::Plan> earlier) : link_(link) {
    for (const v1::Plan& round : earlier) {
      for (const v1::Pass& pass : round.passes()) unasked_.insert(pass.id());
    }
    if (earlier.empty()) return;
    for (const uint32_t id : earlier.back().unread()) unasked_.erase(id);
  }

  absl::StatusOr<std::string> ReadNode(uint32_t id) override {
    const absl::StatusOr<TaskLink::Place> place = Find(id);
    return CopyOf(place.ok() ? link_.Fetch(*place) : place.status());
  }

  absl::StatusOr<std::string> ReadBlob(const std::string& sha256) override {
    {
      const std::lock_guard lock(mutex_);
      if (const auto own = written_.find(sha256); own != written_.end()) return own->second;
    }
    return CopyOf(link_.ReadBlob(sha256));
  }

  absl::StatusOr<std::string> WriteBlob(const std::string& bytes) override {
    std::string sha256 = Sha256Of(bytes);
    const std::lock_guard lock(mutex_);
    written_.try_emplace(sha256, bytes);
    return sha256;
  }

  std::optional<CacheEntry> Recall(const std::string& key) override {
    const absl::StatusOr<std::optional<CacheEntry>> kept = link_.Recall(key);
    Note(kept.status());
    return kept.value_or(std::nullopt);
  }

  const absl::Status& failure() const { return failure_; }
  std::map<std::string, std::string>& written() { return written_; }

 private:
  // A planner that reads one pass mostly reads its neighbours, so one call asks for many.
  absl::StatusOr<TaskLink::Place> Find(uint32_t id) {
    constexpr size_t kNodesPerCall = 128;
    const std::lock_guard lock(places_mutex_);
    if (!places_.contains(id)) {
      std::vector<uint32_t> nodes = {id};
      unasked_.erase(id);
      for (auto next = unasked_.upper_bound(id);
           next != unasked_.end() && nodes.size() < kNodesPerCall; next = unasked_.erase(next)) {
        nodes.push_back(*next);
      }
      ASSIGN_OR_RETURN(std::vector<TaskLink::Place> found, link_.Find(nodes));
      for (size_t i = 0; i < nodes.size(); ++i) places_[nodes[i]] = std::move(found[i]);
    }
    return places_.at(id);
  }

  void Note(const absl::Status& status) {
    const std::lock_guard lock(mutex_);
    failure_.Update(status);
  }

  absl::StatusOr<std::string> CopyOf(const absl::StatusOr<SharedBytes>& bytes) {
    Note(bytes.status());
    RETURN_IF_ERROR(bytes.status());
    return **bytes;
  }

  TaskLink& link_;
  std::mutex mutex_;  // The planner may use many threads.
  std::mutex places_mutex_;
  std::set<uint32_t> unasked_;
  std::map<uint32_t, TaskLink::Place> places_;
  absl::Status failure_;
  std::map<std::string, std::string> written_;
};

class Combiner {
 public:
  Combiner(const v1::CombineChore& chore, TaskLink& link) : chore_(chore), link_(link) {}

  absl::Status Run(v1::TaskOutcome& outcome) {
    for (const v1::Pass& pass : chore_.sums()) RETURN_IF_ERROR(Sum(pass));
    RETURN_IF_ERROR(ReadStored());
    RETURN_IF_ERROR(Merge());
    RETURN_IF_ERROR(Measure(outcome));
    for (const uint32_t id : chore_.outputs()) AddProduct(std::move(made_[id]), outcome);
    return absl::OkStatus();
  }

 private:
  // In the order of the tasks, whatever the order in which they came, so that the bytes are the
  // same.
  absl::Status Sum(const v1::Pass& pass) {
    TaskSum sum({static_cast<int>(pass.width()), static_cast<int>(pass.height()),
                 static_cast<int>(pass.channels())});
    ASSIGN_OR_RETURN(const std::vector<TaskLink::Place> places, link_.Find({}, pass.id()));
    for (const TaskLink::Place& place : places) {
      if (link_.stop().stop_requested()) return absl::CancelledError("the task was stopped");
      ASSIGN_OR_RETURN(const SharedBytes film, link_.Fetch(place));
      RETURN_IF_ERROR(sum.Add(*film));
    }
    made_[pass.id()] = std::move(sum).Finish();
    return absl::OkStatus();
  }

  absl::Status ReadStored() {
    std::set<uint32_t> needed(chore_.measured().begin(), chore_.measured().end());
    for (const v1::Merge& merge : chore_.merges())
      needed.insert(merge.inputs().begin(), merge.inputs().end());
    for (const v1::Merge& merge : chore_.merges()) needed.erase(merge.id());
    for (const v1::Pass& pass : chore_.sums()) needed.erase(pass.id());
    const std::vector<uint32_t> nodes(needed.begin(), needed.end());
    ASSIGN_OR_RETURN(const std::vector<TaskLink::Place> places, link_.Find(nodes));
    for (size_t i = 0; i < nodes.size(); ++i) {
      ASSIGN_OR_RETURN(stored_[nodes[i]], link_.Fetch(places[i]));
    }
    return absl::OkStatus();
  }

  std::string_view FilmOf(uint32_t id) const {
    return stored_.contains(id) ? *stored_.at(id) : made_.at(id);
  }

  absl::Status Merge() {
    const std::vector<v1::Merge> merges(chore_.merges().begin(), chore_.merges().end());
    std::vector<uint32_t> wanted;
    for (const v1::Merge& merge : merges) {
      if (std::ranges::count(chore_.outputs(), merge.id()) > 0) wanted.push_back(merge.id());
    }
    std::vector<SharedBytes> blobs;
    const MergeSources sources{[this](uint32_t id) { return FilmOf(id); },
                               [&](const std::string& sha256) -> absl::StatusOr<std::string_view> {
                                 ASSIGN_OR_RETURN(blobs.emplace_back(), link_.ReadBlob(sha256));
                                 return *blobs.back();
                               }};
    ASSIGN_OR_RETURN(std::vector<std::string> films, RunMerges(merges, wanted, sources));
    for (size_t i = 0; i < wanted.size(); ++i) made_[wanted[i]] = std::move(films[i]);
    return absl::OkStatus();
  }

  // It reads every value, so no frame is finished without having been checked.
  absl::Status Measure(v1::TaskOutcome& outcome) const {
    std::vector<absl::StatusOr<Brightness>> results(chore_.measured_size());
    tbb::parallel_for(0, chore_.measured_size(), [&](int i) {
      results[i] = Brightness::OfEncoded(FilmOf(chore_.measured(i)), {chore_.exposure()});
    });
    for (int i = 0; i < chore_.measured_size(); ++i) {
      RETURN_IF_ERROR(results[i].status());
      v1::NodeBrightness& measured = *outcome.add_brightness();
      measured.set_node(chore_.measured(i));
      measured.set_pixels(results[i]->pixels());
      measured.mutable_counts()->Add(results[i]->counts().begin(), results[i]->counts().end());
    }
    return absl::OkStatus();
  }

  const v1::CombineChore& chore_;
  TaskLink& link_;
  std::map<uint32_t, SharedBytes> stored_;
  std::map<uint32_t, std::string> made_;
};

}  // namespace

absl::Status RunPlanChore(const std::function<decltype(PlanNextRound)>& plan_next_round,
                          const Shot& shot, TaskLink& link, v1::TaskOutcome& outcome) {
  ASSIGN_OR_RETURN(const std::vector<v1::Plan> earlier, link.Rounds());
  if (auto notice = earlier.empty() ? GlassNotice(shot) : std::nullopt)
    outcome.add_notices(*notice);
  LinkedPlanStore store(link, earlier);
  const absl::StatusOr<v1::Plan> plan = plan_next_round(shot, earlier, store);
  RETURN_IF_ERROR(store.failure());
  outcome.set_hopeless(!plan.ok() && link.FindBadFilm().empty());
  RETURN_IF_ERROR(plan.status());
  AddProduct(plan->SerializeAsString(), outcome);
  for (auto& [sha256, bytes] : store.written()) AddProduct(std::move(bytes), outcome);
  return absl::OkStatus();
}

absl::Status RunCombineChore(const v1::CombineChore& chore, TaskLink& link,
                             v1::TaskOutcome& outcome) {
  return Combiner(chore, link).Run(outcome);
}

absl::Status FinishSketchChore(const std::string& pilot, v1::TaskOutcome& outcome) {
  ASSIGN_OR_RETURN(const Film cells, DecodeFilm(pilot));
  if (cells.shape.channels < kPlainPilotChannels)
    return absl::InternalError("it is no plain pilot");
  Film sketch({cells.shape.width, cells.shape.height, 3});
  for (size_t cell = 0; cell < cells.shape.pixels(); ++cell) {
    const float* sums = cells.at(cell);
    for (int c = 0; c < 3; ++c) {
      // A cell that no path chose looks like the one before.
      sketch.at(cell)[c] = sums[kPilotPixels] > 0 ? sums[kPilotMean + c] / sums[kPilotPixels]
                           : cell > 0             ? sketch.at(cell - 1)[c]
                                                  : 0;
    }
  }
  AddProduct(EncodeFilm(sketch), outcome);
  return absl::OkStatus();
}

absl::Status RunEncodeChore(const v1::EncodeChore& chore, const v1::GetShotResponse& job,
                            TaskLink& link, v1::TaskOutcome& outcome) {
  Film film;
  {
    ASSIGN_OR_RETURN(const SharedBytes bytes, link.ReadNode(chore.frame().node()));
    ASSIGN_OR_RETURN(film, DecodeFilm(*bytes));
  }
  v1::ImageOptions image = chore.image();
  if (!image.has_view()) *image.mutable_view() = job.view();
  ASSIGN_OR_RETURN(std::string file,
                   EncodeFrame(film, chore.frame(), job.settings(), image, job.object_names()));
  AddProduct(std::move(file), outcome);
  return absl::OkStatus();
}

}  // namespace residua
