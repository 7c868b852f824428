// The planner's tuned numbers, each with its reason. docs/planner.md has the mathematics. Those
// that trade cost for safety were chosen on the half `tune` of tests/bench/quality.py.
#pragma once

#include <array>
#include <cstddef>

namespace residua::tuning {

// ---- Cells and tiles

// A cell needs some paths in a pilot that has less than one for each pixel.
inline constexpr int kSmallestCell = 4;
// The planner's time and the maps' sizes grow with the cells, and not with the picture.
inline constexpr size_t kMostCells = 10'000;
// The square in which a patch of noise shows, as the promise measures it.
inline constexpr int kTileSize = 16;

// ---- The goal. The promise allows 1.15 in a frame, 1.5 in a tile and 1.25 on movers.

// Of plain path tracing's error where the camera sees the set. Pilots miss rare paths.
inline constexpr double kSetMargin = 0.95;
// Where it sees a mover, plain paths have plain error by construction, and leave a little room.
inline constexpr double kMoverMargin = 1.03;
// No tile may be noisier than plain path tracing's worst ones, nor stand out from what it is there.
inline constexpr float kWorstTileMargin = 1.1F;
inline constexpr float kMostTileRatio = 3;
// A lamp's rim or a firefly can hold most of the error. Cells count for no more than this many
// times the 90th percentile, which makes the goal steadier, and stricter.
inline constexpr float kMostOverTypical = 4;
// A pixel that is this much brighter than the plate around it holds a firefly.
inline constexpr float kMostOverPlate = 4;
// An error is reported only if it rests on as much as this many equal cells.
inline constexpr double kFewestReportedCells = 12;
// Where stratification gains this much, counts of plain paths matter to a power of two, and no
// error is reported for residuals, whose pilots cannot see that gain.
inline constexpr float kWellStratified = 3;
// Keeps every precision finite, in a picture without noise too.
inline constexpr float kLeastError = 1e-12F;

// ---- Pooling. A pilot that found nothing in a cell has not shown that nothing is there.

struct Blur {
  int radius;  // Each is applied to the one before.
  float share;
};
// Of a cell's error: most stays near, and a little goes far, against what the pilot missed there.
inline constexpr std::array<Blur, 4> kSpread = {{{0, 0.15F}, {1, 0.5F}, {2, 0.26F}, {6, 0.08F}}};
// Where a firefly fell says little of where the next will. The rest of each goes everywhere.
inline constexpr std::array<Blur, 2> kWideSpread = {{{4, 0}, {4, 0.85F}}};
// A cell this far above the 24 around it holds a firefly.
inline constexpr float kFireflyRatio = 6;
// A frame's own pilot, those on either side, and the mean of its window.
inline constexpr float kOwnShare = 0.4F;
inline constexpr float kNeighbourShare = 0.25F;

// ---- The sizes of pilots

// The first pilots look at a frame in this many, and at the first, the middle and the last.
inline constexpr size_t kFramesPerScout = 24;
// The goal's pilots cost this share of the take's plain frames, but at most this share of one
// frame.
inline constexpr double kGoalShareOfTake = 0.025;
inline constexpr double kGoalShareOfFrame = 0.125;
// A pixel's two runs tell its variance only roughly, so many pixels are needed. Runs are as long as
// the job's up to this, since shorter ones understate what stratification gains.
inline constexpr double kLongestGoalRun = 256;
inline constexpr double kFewestGoalPixels = 256;
// In each cell: for the plate's brightness, and for a residual's variance.
inline constexpr double kPlatePilotPaths = 32;
inline constexpr double kVariancePilotPaths = 8;
// In each cell, to find movers. At the least they seldom miss a line that is half a pixel wide.
inline constexpr double kFewestSightPaths = 32;
inline constexpr double kMostSightPaths = 128;
// A tiny picture needs as many lines from the change as a small one.
inline constexpr double kFewestPilotPaths = 4096;
// The check is this share of the plan, or up to the second where it would be less than a pilot.
inline constexpr double kCheckShare = 1.0 / 20;
inline constexpr double kMostCheckShare = 0.25;
// The share of a lone residual's work that its pilots take.
inline constexpr double kLonePilotShare = 0.04;

// ---- The search

// Multipliers settle in about ten steps. Pruning starts when they nearly have.
inline constexpr int kSearchSteps = 14;
inline constexpr int kFirstPruningStep = 7;
// A trial looks at between one and four times this many cells.
inline constexpr double kTrialCells = 150;
// A cell gets no more than this many times the job's samples, whatever a firefly suggests.
inline constexpr double kMostPaths = 16;
// Fewer lines than a batch save nothing, and a pixel with fewer paths than this has fireflies.
inline constexpr float kFewestSplats = 1024;
inline constexpr float kFewestPrefixPaths = 1.0F / 8;
// Pilots cannot rule out a path that finds a change as large as its pixel. There are enough for one
// such to spend no more than the error of this many pixels or half the picture, or of the second
// beside a mover.
inline constexpr double kPixelsSpentByHit = 16384;
inline constexpr double kPixelsSpentBesideMover = 256;
// A sliver of a mover that was missed has this share of a whole cell's plain error.
inline constexpr float kSliverShare = 0.25F;
// Away from where a mover was seen, one ray in this many of the job's looks for what was missed.
inline constexpr float kSamplesPerLookout = 32;
// The plate's share of the goal in a trial, and the bounds of its best share.
inline constexpr double kTrialPlateShare = 0.5;
inline constexpr double kLeastPlateShare = 0.15;
inline constexpr double kMostPlateShare = 0.7;
// The plate's noise is the same in every frame, so smoothing does not average it away. Weights
// count it as if this many frames shared it.
inline constexpr double kPlateRepeats = 2;
// Noise that changes from frame to frame flickers. A link's variance, which is about that of the
// change, counts this much beside a frame's own.
inline constexpr double kFlickerWeight = 1;
// A path that adds from one to two times this many standard deviations to a pixel is a firefly.
inline constexpr float kFireflyDeviations = 6;

// ---- Costs, in nanoseconds on one core of a server of 2022. Only their ratios matter.

// A ray with its shading: in a bare scene, for each doubling of the triangles, and for materials.
inline constexpr double kRayTime = 35;
inline constexpr double kRayTimePerLevel = 10;
inline constexpr double kTextureTime = 25;
inline constexpr double kGraphTime = 60;
// A residual's rays come in shorter batches, and its splats are added one by one.
inline constexpr double kResidualRayTime = 45;
// Starting a path and adding it to its pixel.
inline constexpr double kPathTime = 25;
// Posing a mover's triangle and building its tree, or going through an object's state.
inline constexpr double kTriangleTime = 500;
// For each pixel of a frame by residuals: its further films, their checks and their merges.
inline constexpr double kFilmTime = 200;
// For each cell of such a frame: the planner's own arithmetic.
inline constexpr double kPlanningTime = 12000;
// Until a pilot has measured it.
inline constexpr double kGuessedRaysPerPath = 7;
// Residuals must promise this share off plain frames, since a promise can be wrong.
inline constexpr double kLeastSaving = 0.1;
// A take that promises to cost at most this share of plain frames will hardly give up after its
// checks, so its plate is traced beside them.
inline constexpr double kSureShare = 0.5;
// A chain that was asked for may cost up to this many times plain frames.
inline constexpr double kDearestChain = 4;

// ---- Tours

// Fewer frames cannot repay a tour's pilots. A take of fewer belongs to the tour around it.
inline constexpr size_t kFewestTourFrames = 3;
// By here a plate is a small part of a frame's cost, and frames should not wait longer.
inline constexpr size_t kMostTourFrames = 128;
// In all the views of a shared pass. Their sums in double precision take 1.3 GB.
inline constexpr size_t kMostSharedPixels = 40'000'000;
// Every ray asks all keys. More are taken while some view is turned from the nearest by this share
// of its field.
inline constexpr size_t kUsualKeys = 5;
inline constexpr double kMostTurnFromKey = 0.25;
// Each plate costs a frame or more, and with a moving camera, rays in every frame.
inline constexpr size_t kMostPlates = 8;
inline constexpr size_t kMostSharedPlates = 3;
// A lamp gets a plate if it shines from one place in this share of the frames.
inline constexpr double kLeastShareOnPlate = 0.125;
// Bounces share their hit's rays to the views, but not its place in the pixel. There are this many
// for the square root of the job's samples.
inline constexpr double kBouncesPerRootOfSamples = 0.25;
// Noisy cells get more bounces, up to this many times. That leaves the part of their variance which
// comes of where the hits fall.
inline constexpr float kMostBounceScale = 4;
inline constexpr float kVarianceOfHits = 0.15F;
// A shared plate's rays are stratified in the keys' pixels, which its pilot cannot see. It is
// counted on for the root of a plain frame's gain, up to this.
inline constexpr float kMostSharedStrata = 1.3F;
// A shared plate's pilot has this share of the job's samples, to find glints, but at least so many
// first hits in each cell.
inline constexpr double kSharedPilotShare = 0.25;
inline constexpr double kSharedPilotHits = 48;
// A cell in which a shared plate is this much noisier than in three of four is traced plainly. That
// costs about as much as it would to make up for its error elsewhere.
inline constexpr float kGlintRatio = 8;
// A tour is not tried if its first pilots would take more than this share of its plain frames.
inline constexpr double kMostScoutingShare = 0.08;
// A cell's own pilot counts at least this much. What looks like a firefly may be a lamp's edge.
inline constexpr float kLeastOwnPilotShare = 0.5F;
// What stratification gains in a part is measured between runs of this share of the job's samples,
// which noisy cells get at least. A few cells may decide it, so only so much is counted on.
inline constexpr double kStrataRunShare = 1.0 / 8;
inline constexpr double kLeastShareInRuns = 0.4;
inline constexpr double kLeastOutlineShareInRuns = 0.1;
// The shares of the goal that are tried for the plates.
inline constexpr std::array kTourPlateShares = {0.2, 0.35, 0.5, 0.65, 0.8};
// What a first hit's visit to one view costs, until a pilot has measured it.
inline constexpr double kGuessedRaysPerView = 0.3;
// A task of a shared pass returns a band of every view.
inline constexpr double kFewestRaysPerSharedPixel = 1;

// ---- Tasks

// A task is long enough to dwarf its lease, and short enough to lose. A small round is cut into
// enough for one node, and a large one into over a dozen for each of 500 workers.
inline constexpr double kFewestTaskRays = 2e6;
inline constexpr double kUsualTaskRays = 8e6;
inline constexpr double kMostTaskRays = 64e6;
inline constexpr double kTasksInSmallRound = 128;
inline constexpr double kTasksInLargeRound = 8192;
// A task that returns the whole picture must cost little beside its rays.
inline constexpr double kFewestRaysPerReturnedPixel = 64;

// ---- A threshold of noise

// Its pilots trace this many pixels in all, in two runs of up to this length.
inline constexpr double kThresholdPixels = 4096;
inline constexpr double kThresholdRun = 64;
inline constexpr size_t kThresholdFrames = 4;
// The sum of a pixel's standard deviations, over its scale, at which Cycles stops, in thresholds.
// Chosen with tests/bench/threshold.py.
inline constexpr double kNoisePerThreshold = 1.4;

}  // namespace residua::tuning
