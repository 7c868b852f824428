// The estimators of one instruction set, and the two that are no more than calls to the kernel.

#include "core/residual/sharing/simd/unshared.h"
#include "core/residual/simd/change_walk.h"
#include "core/residual/simd/prefix_walk.h"
#include "core/residual/simd/sightings.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

class PlainEstimator : public Estimator {
 public:
  PlainEstimator(const World& world, const View& view) : world_(world), view_(view) {}

  void TraceFromCamera(int /*technique*/, std::span<const PixelSample> samples,
                       std::span<Tally> tallies) override {
    kernel_.TraceFromCamera(world_, view_, samples, tallies);
  }

 private:
  const World& world_;
  View view_;  // A copy, since the subject may be a temporary.
  Kernel kernel_{};
};

// Traces both states on the same random numbers, and subtracts.
class CorrelatedEstimator : public Estimator {
 public:
  explicit CorrelatedEstimator(const Change& change) : change_(change) {}

  void TraceFromCamera(int /*technique*/, std::span<const PixelSample> samples,
                       std::span<Tally> tallies) override {
    before_.assign(samples.size(), {});
    kernel_.TraceFromCamera(change_.before, change_.view_before, samples, before_);
    kernel_.TraceFromCamera(change_.after, change_.view, samples, tallies);
    for (size_t i = 0; i < samples.size(); ++i) {
      tallies[i].light -= before_[i].light;
      tallies[i].rays += before_[i].rays;
    }
  }

 private:
  const Change& change_;
  Kernel kernel_{};
  std::vector<Tally> before_;
};

// Splits each path at the first segment, counted from the camera, that meets the change. It
// estimates equation 1 of docs/first-change.md.
class FirstChangeEstimator : public Estimator {
 public:
  FirstChangeEstimator(const Change& change, const Effort& effort)
      : change_(change),
        forks_(change),
        prefixes_(change, effort, forks_),
        walks_(change, effort, forks_) {}

  void TraceFromCamera(int technique, std::span<const PixelSample> samples,
                       std::span<Tally> tallies) override {
    if (technique == kSeen) {
      prefixes_.TraceSeen(samples, tallies);
    } else {
      prefixes_.Trace(samples, tallies);
    }
    Expose(change_.view, tallies);
  }

  double TraceSplats(int technique, PathRange paths, std::vector<Splat>& splats) override {
    return technique == kFromChange ? walks_.TraceFromChange(paths, splats)
                                    : walks_.TraceFromLight(paths, splats);
  }

  double FindSightings(PathRange points, std::vector<uint32_t>& pixels) override {
    return FindSightingsOf(change_, points, pixels);
  }

 private:
  const Change& change_;
  Forks forks_;
  PrefixWalk prefixes_;
  ChangeWalk walks_;
};

}  // namespace

std::unique_ptr<Estimator> MakeForTarget(const Subject& subject) {
  if (subject.sharing != nullptr) return MakeUnsharedEstimator(subject);
  if (subject.change == nullptr)
    return std::make_unique<PlainEstimator>(*subject.world, subject.view);
  if (subject.estimator == v1::ESTIMATOR_FIRST_CHANGE) {
    return std::make_unique<FirstChangeEstimator>(*subject.change, *subject.effort);
  }
  return std::make_unique<CorrelatedEstimator>(*subject.change);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
