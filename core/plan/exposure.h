// A frame as the open shutter sees it: what moves meanwhile, and how many slices that needs.
#pragma once

#include <string>
#include <vector>

#include "core/scene/diff.h"
#include "core/scene/fingerprint.h"
#include "core/scene/shot.h"

namespace residua {

struct Exposure {
  // The frame itself, and if anything moves while the shutter is open, some instants of that time.
  std::vector<FrameState> states;
  StateDiff motion;     // Of those from the first. It lists nothing as unchanged.
  uint32_t slices = 0;  // See v1::StateRef.
};

Exposure ExposureOf(const Shot& shot, int frame);

// What differs between them at any of their instants.
StateDiff Diff(const Scene& scene, const Exposure& before, const Exposure& after);

// That of its state alone, if nothing moves. Stored in frames, so what is hashed must not change.
std::string FingerprintOf(const Fingerprinter& fingerprinter, const Exposure& exposure);

}  // namespace residua
