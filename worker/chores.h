// The tasks that are no part of a pass. tasks.proto says what each makes. They work on the threads
// of the calling TBB arena, and add their products to `outcome`.
#pragma once

#include <functional>

#include "absl/status/status.h"
#include "core/plan/planner.h"
#include "residua/v1/tasks.pb.h"
#include "worker/task_link.h"

namespace residua {

absl::Status RunPlanChore(const std::function<decltype(PlanNextRound)>& plan_next_round,
                          const Shot& shot, TaskLink& link, v1::TaskOutcome& outcome);

absl::Status RunCombineChore(const v1::CombineChore& chore, TaskLink& link,
                             v1::TaskOutcome& outcome);

// From the film of its pilot.
absl::Status FinishSketchChore(const std::string& pilot, v1::TaskOutcome& outcome);

// `job` is what GetShot gives for encoding.
absl::Status RunEncodeChore(const v1::EncodeChore& chore, const v1::GetShotResponse& job,
                            TaskLink& link, v1::TaskOutcome& outcome);

}  // namespace residua
