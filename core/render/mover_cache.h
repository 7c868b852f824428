// The BVHs of a shot's movers. What has not changed is neither posed nor built again.
#pragma once

#include <vector>

#include "core/render/bvh.h"
#include "core/scene/shot.h"

namespace residua {

// What it returns depends on the arguments alone, and not on what it happens to hold.
class MoverCache {
 public:
  // The shot and the device must outlive it.
  MoverCache(const Shot& shot, const Device& device, const ShapeOptions& options)
      : shot_(shot), device_(device), options_(options) {}

  // The visible ones of `objects`, which are in rising order. `state` is of `time`.
  absl::StatusOr<BvhList> Get(double time, const FrameState& state, std::vector<uint32_t> objects);

 private:
  struct Entry {
    std::vector<uint32_t> objects;
    std::vector<ObjectState> poses;  // For each of them.
    std::shared_ptr<const Bvh> bvh;
    size_t triangles = 0;
    uint64_t last_use = 0;
  };

  std::vector<std::vector<uint32_t>> Groups(double time, const FrameState& state,
                                            std::vector<uint32_t> objects) const;
  std::vector<std::vector<uint32_t>> GroupsApart(double time, const FrameState& state,
                                                 const std::vector<uint32_t>& objects) const;
  bool Fits(const Entry& entry, const FrameState& state) const;
  size_t TrianglesOf(const FrameState& state, std::span<const uint32_t> objects) const;

  const Shot& shot_;
  const Device& device_;
  ShapeOptions options_;
  std::vector<Entry> entries_;
  uint64_t uses_ = 0;
};

}  // namespace residua
