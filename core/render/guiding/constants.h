// The tuned numbers of guiding. They were chosen on the three interiors of tests/bench/guiding.py,
// where halving or doubling most of them moves the efficiency by less than a tenth.
#pragma once

#include <array>

namespace residua::guiding {

// ---- What learning may cost

// The pilot, which finds the portals and the regions: a share of one frame, between these bounds.
inline constexpr double kPilotShare = 0.05;
inline constexpr double kFewestPilotPaths = 8192;
inline constexpr double kMostPilotPaths = 65536;
// Training: this share of a frame, times the root of the frames, since further frames may be cheap
// residuals.
inline constexpr double kTrainingShare = 0.015;
// Fewer learn mostly noise. Four times the most gain another tenth, and every worker repeats them.
inline constexpr double kFewestTrainingPaths = 150e3;
inline constexpr double kMostTrainingPaths = 1e6;
// Under a threshold of noise `--spp` is only a cap, and a frame is taken to need at most this many.
inline constexpr double kSamplesUnderThreshold = 128;
// A state may cost the movers' trees, so each must stand for some frames. A view costs little.
inline constexpr int kMostStates = 4;
inline constexpr int kFewestFramesOfState = 8;
inline constexpr int kTrainingViews = 16;
inline constexpr int kPortalViews = 4;

// ---- Training

// Each round follows the guide of the one before. The first has none, and is then forgotten.
inline constexpr std::array kRoundShares = {0.1, 0.2, 0.3, 0.4};
// Enough for a few dozen samples in each bin.
inline constexpr double kPathsForRegion = 800;
// A region's own means count half where it has this many samples, and its parent's the rest.
inline constexpr double kLightPrior = 100;
inline constexpr double kBouncePrior = 1000;
// In pixels' brightnesses. One firefly must not draw all of a region's samples to where it fell.
inline constexpr double kBrightestSample = 20;
// What a bin shares with each of its neighbours.
inline constexpr double kLightBlur = 0.1;
inline constexpr double kBounceBlur = 0.05;

// ---- Guards against light that training has missed, such as a mover's or a caustic

// The share of a warp that is left as it would be without one.
inline constexpr double kEvenLightShare = 0.2;
inline constexpr double kEvenBounceShare = 0.4;
// A region is taken to let this many of its shadow rays through,
inline constexpr double kLeastVisibility = 0.01;
// and to need this share of the mean region's bounces.
inline constexpr double kLeastBounceNeed = 0.4;
// A pixel may lie in a shadow that its region's mean does not show, and its error then counts more.
inline constexpr double kDirectShareOfPixel = 0.5;

// ---- Roulette and splitting

// In rays: a light sample, and its shadow ray alone.
inline constexpr double kLightSampleCost = 0.8;
inline constexpr double kShadowRayCost = 0.6;
// Training sees single samples, but a pixel's are stratified. So splitting a light sample gains
// less than it seems to, and roulette, which leaves gaps in the lattice, loses more.
inline constexpr double kLightSplitFactor = 0.5;
inline constexpr double kShadowSurvivalFactor = 2.5;
inline constexpr double kBounceSurvivalFactor = 2;
inline constexpr float kMostSplits = 8;
// Even a black surface has a highlight.
inline constexpr float kHighlightAlbedo = 0.04F;
// The samples that a camera's hit takes at first. Later rounds move that toward as many rays as an
// unguided path has, which grow about as its power of 1 / kEffortExponent.
inline constexpr double kFirstEffort = 1.5;
inline constexpr double kEffortExponent = 1.3;

// ---- The trial

// Its paths with the guide, and as many without, as a share of training's.
inline constexpr double kTrialShare = 0.12;
// Long enough to show what stratification gives an open, smooth scene.
inline constexpr int kTrialRun = 32;
// The time of a guided ray over that of an unguided one, in a set with a tree and in one without.
inline constexpr double kGuidedRayCost = 1.3;
inline constexpr double kGuidedListedRayCost = 1.55;

}  // namespace residua::guiding
