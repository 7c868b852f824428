// A job that delivers one residual, for an image that the user already has.
#pragma once

#include "core/plan/graph/round.h"
#include "core/plan/survey.h"

namespace residua {

// Adds the next round: pilots, and then the residual, with its paths where they lower relMSE most.
absl::Status PlanLoneResidual(Round& round, Survey& survey);

}  // namespace residua
