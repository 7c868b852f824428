// Shapes under one bounding volume hierarchy (BVH). It keeps Embree from the rest of the code.
#pragma once

#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/render/batch.h"
#include "core/render/listed_face.h"
#include "core/render/quads.h"
#include "core/render/tree_turn.h"

namespace residua {

// The ray tracing library's context. It outlives its BVHs.
class Device {
 public:
  static absl::StatusOr<std::unique_ptr<Device>> Create();
  ~Device();

 private:
  friend class Bvh;
  struct Handle;
  explicit Device(std::unique_ptr<Handle> handle);

  std::unique_ptr<Handle> handle_;
};

// A hit replaces one of another BVH only within this share of its distance. So where a mover's face
// lies in a static one, as a box's does on a floor, every ray finds the static one, whichever way
// along its path it was cast.
inline constexpr float kClearlyNearer = 1 - 0x1p-16F;

// Whether rays that follow one another in a batch start together and run nearly the same way.
enum class Coherence : uint8_t { kScattered, kCoherent };

// Where a line crosses a pane, a card, or the surface of a closed solid or of a volume.
struct GlassCrossing {
  const Shape* shape;
  ShapePoint point;
  float distance;
  bool leaves;  // By a back face.
};

// The tree depends on the shapes alone, so that ties between hits fall the same way everywhere.
class Bvh {
 public:
  // Whether it will see enough rays to repay a slower build.
  enum class Use : uint8_t { kBrief, kLong };

  static bool CanList(std::span<const Shape> shapes);
  static absl::StatusOr<std::shared_ptr<const Bvh>> Build(const Device& device,
                                                          std::vector<Shape> shapes,
                                                          Use use = Use::kBrief,
                                                          std::optional<TreeTurn> turn = {});
  ~Bvh();

  const std::vector<Shape>& shapes() const { return shapes_; }
  bool empty() const { return shapes_.empty(); }
  const glm::vec3& lower() const { return lower_; }
  const glm::vec3& upper() const { return upper_; }

  // Without a tree, the caller tests the listed faces itself, and the calls below are not for
  // it.
  bool has_tree() const { return handle_ != nullptr; }
  bool is_turned() const { return turn_.has_value(); }
  const std::vector<ListedFace>& listed() const { return listed_; }

  // For the rays `which`: replaces each hit by a nearer one, if there is one. All get
  // `more_traits`.
  void Intersect(const Rays& rays, std::span<const uint32_t> which, Coherence coherence,
                 uint32_t more_traits, Hits& hits) const;

  // For the rays `which`: makes the t_max negative if something lies within it.
  void Occlude(Rays& rays, std::span<const uint32_t> which, Coherence coherence) const;

  bool has_strands() const { return has_strands_; }
  bool has_panes() const { return has_panes_; }
  bool has_cards() const { return has_cards_; }
  bool tints() const { return tints_; }  // See stopping.h.
  // All up to `t_max`, by shape and then by distance. It serves a BVH without a tree too.
  std::vector<GlassCrossing> CrossGlass(glm::vec3 origin, glm::vec3 direction, float t_max) const;

  bool has_media() const { return !convex_media_.empty() || has_media_in_tree(); }
  bool has_media_in_tree() const { return media_ != nullptr; }
  // A few shapes with media that are bounded by planes, and need no tree.
  const std::vector<const Shape*>& convex_media() const { return convex_media_; }
  // Appends where a ray crosses the other shapes with media, in no order. It has no end. Those that
  // are not closed are also looked for behind it, at negative distances.
  void CrossMedia(glm::vec3 origin, glm::vec3 direction, std::vector<GlassCrossing>& found) const;
  const Box& box_of_media() const { return box_of_media_; }  // No ray outside it is in those.

  bool has_selective() const { return selective_ != nullptr; }  // See ShapeRule.
  // To the nearest such shape within `t_max`, whatever it does to the ray, or else infinite.
  float DistanceToSelective(glm::vec3 origin, glm::vec3 direction, float t_max) const;

 private:
  struct Handle;
  explicit Bvh(std::vector<Shape> shapes);

  absl::Status BuildMedia(const Device& device);

  std::vector<Shape> shapes_;
  std::vector<uint32_t> objects_;  // Of the shapes, close together for the cache.
  std::vector<ListedFace> listed_;
  std::vector<Quads> quads_;  // For each shape, if the tree is the better one.
  std::unique_ptr<Handle> handle_;
  std::optional<TreeTurn> turn_;       // Of that tree alone.
  std::unique_ptr<Handle> glass_;      // A second tree, of the panes, cards and solids.
  std::unique_ptr<Handle> selective_;  // And a third, of the selective shapes.
  std::unique_ptr<Handle> media_;
  std::vector<const Shape*> convex_media_;
  Box box_of_media_;
  bool has_open_media_ = false;
  bool has_strands_ = false;
  bool has_tubes_ = false;
  bool has_panes_ = false;
  bool has_cards_ = false;
  bool tints_ = false;
  glm::vec3 lower_{0};
  glm::vec3 upper_{0};
};

using BvhList = std::vector<std::shared_ptr<const Bvh>>;

}  // namespace residua
