#include "client/cli/messages/summary.h"

#include <map>
#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/files/outputs.h"
#include "client/cli/messages/json.h"
#include "client/cli/messages/text.h"
#include "core/base/status.h"

namespace residua::client {
namespace {

constexpr int kReportVersion = 1;

// How many times as many rays plain path tracing would take, if pilots measured it.
std::optional<double> SavingOf(const v1::Job& job) {
  const v1::JobCost& cost = job.cost();
  const uint64_t rays = job.state() == v1::JOB_STATE_SUCCEEDED && !job.dry_run()
                            ? cost.rays()
                            : cost.estimated_rays();
  if (rays == 0 || cost.estimated_plain_rays() == 0) return std::nullopt;
  return static_cast<double>(cost.estimated_plain_rays()) / static_cast<double>(rays);
}

// The frames' estimators and errors.
class Tally {
 public:
  void Add(const v1::FramePlan& plan) {
    if (plan.estimator() != v1::ESTIMATOR_UNSPECIFIED) ++estimators_[WordFor(plan.estimator())];
    if (!plan.has_estimated_error()) return;
    ++measured_;
    error_sum_ += plan.estimated_error();
    worst_ = std::max(worst_, {plan.estimated_error(), plan.frame()});
  }

  void Print(std::FILE* stream) const {
    const auto count = [](std::string* text, const auto& use) {
      absl::StrAppend(text, use.first, " for ", Counted(use.second, "frame"));
    };
    if (!estimators_.empty()) {
      PrintLine(stream, "Estimator: " + absl::StrJoin(estimators_, ", ", count) + ".");
    }
    if (measured_ == 0) return;
    PrintLine(stream,
              absl::StrFormat("Estimated error: relMSE %.2g on average, %.2g at worst (frame %d).",
                              error_sum_ / measured_, worst_.first, worst_.second));
  }

 private:
  std::map<std::string, int> estimators_;
  int measured_ = 0;
  double error_sum_ = 0;
  std::pair<double, int> worst_{-1, 0};
};

void PrintCost(std::FILE* stream, const v1::Job& job) {
  const v1::JobCost& cost = job.cost();
  if (!job.dry_run()) {
    PrintLine(stream, absl::StrFormat("Cost: %s of CPU time, %.1f million rays.",
                                      FormatDuration(cost.cpu_seconds()), cost.rays() * 1e-6));
  } else {
    const double seconds = cost.estimated_cpu_seconds();
    PrintLine(stream, absl::StrFormat("Estimated cost: %s%.1f million rays.",
                                      seconds > 0 ? FormatDuration(seconds) + " of CPU time, " : "",
                                      cost.estimated_rays() * 1e-6));
  }
  if (const std::optional<double> saving = SavingOf(job)) {
    PrintLine(stream,
              absl::StrFormat(
                  "Estimated saving: plain path tracing would take %.1f times the rays.", *saving));
  }
}

// A frame's number, "plate", or null.
Json ParentOf(const v1::FramePlan& plan) {
  if (plan.has_parent_frame()) return plan.parent_frame();
  return plan.on_plate() ? Json("plate") : Json();
}

std::vector<std::string> PlanRowOf(const v1::FramePlan& plan) {
  const Json parent = ParentOf(plan);
  return {absl::StrCat(plan.frame()),
          plan.kind(),
          parent.is_number() ? parent.dump() : (plan.on_plate() ? "plate" : "-"),
          plan.estimator() == v1::ESTIMATOR_UNSPECIFIED ? "-" : WordFor(plan.estimator()),
          plan.has_estimated_error() ? absl::StrFormat("%.2g", plan.estimated_error()) : "-",
          plan.reason()};
}

Json ReportEntryOf(const v1::Frame& frame) {
  const Json plan = ToJson(frame.plan());
  return {{"frame", plan["frame"]},
          {"kind", plan["kind"]},
          {"parent", ParentOf(frame.plan())},
          {"on_plate", plan["on_plate"]},
          {"estimator", plan["estimator"]},
          {"reason", plan["reason"]},
          {"dynamic", plan["dynamic_objects"]},
          {"ghost", plan["ghost_objects"]},
          {"dynamic_count", plan["dynamic_count"]},
          {"ghost_count", plan["ghost_count"]},
          {"static_count", plan["static_count"]},
          {"camera_changed", plan["camera_changed"]},
          {"lights_changed", plan["lights_changed"]},
          {"cpu_seconds", frame.cpu_seconds()},
          {"rays", frame.rays()},
          {"estimated_error", plan["estimated_error"]},
          {"fingerprint", plan["fingerprint"]}};
}

absl::Status WriteReport(const std::string& path, FarmClient& farm, const std::string& job_id) {
  ASSIGN_OR_RETURN(const v1::GetJobResponse found, farm.GetJob(job_id));
  const Json job = ToJson(found.job());
  const std::optional<double> saving = SavingOf(found.job());
  Json report = {{"version", kReportVersion}, {"shot", found.spec().shot()},
                 {"dry_run", job["dry_run"]}, {"settings", ToJson(found.spec().settings())},
                 {"notices", job["notices"]}, {"summary", job["summary"]},
                 {"cost", job["cost"]},       {"estimated_saving", saving ? Json(*saving) : Json()},
                 {"frames", Json::array()}};
  RETURN_IF_ERROR(farm.ForEachFrame(job_id, [&](const v1::Frame& frame) {
    report["frames"].push_back(ReportEntryOf(frame));
    return absl::OkStatus();
  }));
  return WriteOutput(path, JsonText(report, 2) + '\n');
}

}  // namespace

absl::Status PrintSummary(std::FILE* stream, FarmClient& farm, const v1::Job& job) {
  Tally tally;
  std::vector<std::vector<std::string>> rows = {
      {"FRAME", "KIND", "PARENT", "ESTIMATOR", "RELMSE", "WHY"}};
  RETURN_IF_ERROR(farm.ForEachFrame(job.id(), [&](const v1::Frame& frame) {
    tally.Add(frame.plan());
    if (job.dry_run()) rows.push_back(PlanRowOf(frame.plan()));
    return absl::OkStatus();
  }));
  if (rows.size() > 1) PrintTable(stream, rows);
  for (const std::string& line : job.summary()) PrintLine(stream, line);
  tally.Print(stream);
  PrintCost(stream, job);
  return absl::OkStatus();
}

absl::Status Conclude(const Context& context, FarmClient& farm, const v1::Job& job,
                      std::FILE* stream) {
  if (const auto& report = context.options.output.report) {
    RETURN_IF_ERROR(WriteReport(*report, farm, job.id()));
  }
  context.reporter.Finished(job);
  if (stream == nullptr || context.reporter.speaks_json()) return absl::OkStatus();
  return PrintSummary(stream, farm, job);
}

}  // namespace residua::client
