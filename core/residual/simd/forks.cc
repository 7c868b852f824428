#include "core/residual/simd/forks.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

Appender Forks::Add(Mask forks, const Path& path, const Hit& still, const Crossing& crossing) {
  const Appender appender(forks, paths_.rays.count);
  Put(appender, path, paths_);
  // A ray may pass the pane or hull that it has met, so Trace then casts it again.
  const Mask stops(!change_.is_passable);
  Put(appender, Select(stops & crossing.ghost.found(), crossing.ghost, still), hits_before_);
  Put(appender, Select(stops & crossing.dynamic.found(), crossing.dynamic, still), hits_after_);
  return appender;
}

std::span<const Tally> Forks::Trace(uint32_t bins) {
  copy_.rays.count = 0;
  for (int at = 0; at < count(); at += kLanes) {
    Store(LaneNumbers(at) * bins, &paths_.slot[at]);
    Put(Appender(Within(at, count()), copy_.rays.count), LoadPath(paths_, at), copy_);
  }
  if (change_.is_passable) {
    IntersectNearer(change_.ghost, copy_.rays, Coherence::kScattered, hits_before_);
    IntersectNearer(change_.dynamic, paths_.rays, Coherence::kScattered, hits_after_);
  }
  before_.assign(static_cast<size_t>(count()) * bins, {});
  after_.assign(before_.size(), {});
  const uint32_t last_plain_depth = change_.after.max_depth + 1 - bins;
  kernel_.Resume(change_.before, copy_, hits_before_, {before_, last_plain_depth});
  kernel_.Resume(change_.after, paths_, hits_after_, {after_, last_plain_depth});
  for (size_t i = 0; i < after_.size(); ++i) {
    after_[i].light -= before_[i].light;
    after_[i].rays += before_[i].rays;
  }
  return after_;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
