// A protobuf scene's states over time.
#pragma once

#include <algorithm>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "core/scene/motion.h"
#include "core/scene/protobuf/object_tables.h"

namespace residua::protobuf {

using SharedJoints = std::shared_ptr<const std::vector<glm::dmat4>>;

// A value that changes at some frames, and holds between them.
template <typename T>
class Timeline {
 public:
  explicit Timeline(T first) { Set(std::numeric_limits<int>::min(), std::move(first)); }

  // Frames must come in rising order.
  void Set(int frame, T value) {
    frames_.push_back(frame);
    values_.push_back(std::move(value));
  }

  const T& At(int frame) const {
    return values_[std::ranges::upper_bound(frames_, frame) - frames_.begin() - 1];
  }
  const std::vector<T>& values() const { return values_; }

 private:
  std::vector<int> frames_;
  std::vector<T> values_;
};

struct SkinnedState {
  ObjectState state;
  std::optional<uint32_t> skin;
};

// A SceneMotionKey, but for its table.
struct MotionKey {
  std::optional<Camera> camera;
  std::map<uint32_t, SkinnedState> objects;
  std::map<uint32_t, SharedJoints> skins;
};

struct FrameMotion {
  std::vector<double> offsets;
  std::vector<MotionKey> keys;
};

struct Timelines {
  FrameState StateAt(double frame) const;
  // The shot runs from the frame `first` to `last`.
  MotionSpan SpanAt(int frame, double offset, int first, int last) const;

  std::vector<ObjectState> objects;  // Before any change.
  // Those of them that have a skin, or that a frame names.
  std::map<uint32_t, Timeline<SkinnedState>> changing;
  std::unique_ptr<TableStream> tables;  // Null if no frame has one.
  std::vector<Timeline<Material>> materials;
  std::vector<Timeline<SharedJoints>> skins;
  std::vector<Timeline<PunctualLight>> lights;
  std::optional<Timeline<Camera>> camera;
  Timeline<SharedGraph> world{SharedGraph()};
  std::set<int> cuts;
  std::map<int, FrameMotion> motion;
};

}  // namespace residua::protobuf
