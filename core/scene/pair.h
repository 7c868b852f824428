// Two states, perhaps of different files, as one shot: what re-rendering an edit needs.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/scene/shot.h"

namespace residua {

inline constexpr int kFrameBefore = 1;
inline constexpr int kFrameAfter = 2;

// A shot whose two frames have the fingerprints of the two states, with the settings of `after`.
// An object of one state is the same as one of the other if it has the same content; failing that,
// the same name and mesh; failing that, the same mesh and material. Any other vanishes or appears.
// Fails with FailedPrecondition if the environments differ, since a shot has only one.
absl::StatusOr<std::shared_ptr<const Shot>> PairShots(const Shot& before, int before_frame,
                                                      const Shot& after, int after_frame);

}  // namespace residua
