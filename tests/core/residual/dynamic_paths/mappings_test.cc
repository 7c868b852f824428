// Maps real samples to the other side, and their images back.

#include "core/residual/dynamic_paths/mappings.h"

#include <gtest/gtest.h>

#include "core/residual/dynamic_paths/balance_heuristic.h"
#include "tests/core/residual/edits.h"

namespace residua {
namespace {

// Counts over the endings of walks.
struct RoundTrips {
  int mapped = 0;
  int returned = 0;  // To the same light on the same pixel, with the inverse Jacobian.
  int kept = 0;      // Of the mapped ones: those that end from the base's own vertex.
  int rejected = 0;
  double start_jacobian = 0;  // The largest.
};

bool Near(float a, float b) { return std::abs(a - b) <= 2e-3F * std::max(a, b); }

const WalkVertex& VertexOf(const SampleBatch& batch, uint32_t index, const Ending& ending) {
  for (uint32_t i = 0; i < ending.place / 2; ++i) index = batch.vertices[index].next;
  return batch.vertices[index];
}

class ThereAndBack {
 public:
  explicit ThereAndBack(const Edit& edit)
      : shot_(ShootEdit(edit, 32)),
        stage_(OrThrow(Stage::Create(shot_, SurveyShot(*shot_).layout))),
        change_(OrThrow(MakeChange(*stage_, Frame(1), Frame(2)))),
        tracer_(MakeTechniqueTracer(subject_)) {}

  RoundTrips Run(PathTechnique technique, PathTechnique partner) {
    RoundTrips trips;
    std::array<SampleBatch, 2> sides;
    tracer_->ChooseStarts(technique, {7, 0, 6000}, sides);
    for (SampleBatch& base : sides) {
      tracer_->Trace(base, nullptr);
      MapStarts(change_, base, partner, images_);
      tracer_->Trace(images_, &base);
      MapStarts(change_, images_, technique, back_);
      tracer_->Trace(back_, &images_);
      for (const PathSample& again : back_.samples) Compare(base, again, trips);
    }
    return trips;
  }

 private:
  static v1::StateRef Frame(int frame) {
    v1::StateRef state;
    state.set_frame(frame);
    return state;
  }

  void Compare(const SampleBatch& base, const PathSample& again, RoundTrips& trips) const {
    const PathSample& image = images_.samples[again.base];
    const PathSample& sample = base.samples[image.base];
    const bool same_start = Near(image.jacobian * again.jacobian, 1) &&
                            Near(again.value.g, sample.value.g) && again.pixel == sample.pixel;
    trips.start_jacobian = std::max<double>(trips.start_jacobian, image.jacobian);
    for (const Heading heading : {kTowardSensor, kTowardEmitter}) {
      if (sample.walks[heading] == kNoIndex) continue;
      std::array<std::vector<Ending>, 3> endings;
      ListEndings(base, sample, heading, endings[0]);
      ListEndings(images_, image, heading, endings[1]);
      ListEndings(back_, again, heading, endings[2]);
      for (const Ending& p : endings[0]) {
        const auto q = std::ranges::find(endings[1], p.place, &Ending::place);
        const auto r = std::ranges::find(endings[2], p.place, &Ending::place);
        if (q == endings[1].end()) {
          ++trips.rejected;
          continue;
        }
        ++trips.mapped;
        trips.kept += SamePlace(VertexOf(base, sample.walks[heading], p),
                                VertexOf(images_, image.walks[heading], p));
        trips.returned += same_start && r != endings[2].end() && r->pixel == p.pixel &&
                          Near(r->value.g, p.value.g) && Near(r->rivals, p.rivals) &&
                          Near(q->jacobian * r->jacobian, 1);
      }
    }
  }

  std::shared_ptr<const Shot> shot_;
  std::unique_ptr<Stage> stage_;
  Change change_;
  Effort effort_{.grid = {32, 32}, .paths = {100, 200, 300, 400, 500, 600, 700}};
  Subject subject_{.change = &change_, .effort = &effort_};
  std::unique_ptr<TechniqueTracer> tracer_;
  SampleBatch images_, back_;
};

// Rounding loses a few paths that graze an edge.
void ExpectInverse(const RoundTrips& trips) {
  EXPECT_GT(trips.mapped, 200);
  EXPECT_GE(trips.returned, 0.99 * trips.mapped);
}

TEST(Mappings, MovingWithTheObjectKeepingAndReplayingAllInvert) {
  ThereAndBack test({.both =
                         [](SetBuilder& set) {
                           set.scene.meshes[kWall] = CubeMesh(true);
                           set.state.objects[kWall].to_world = At({0, 1.7, 1}, {3, 1.8, 4});
                           set.state.materials[kPanel] = {.roughness = 0};
                           set.state.materials[kFloor] = {.metallic = 0.6F, .roughness = 0.6F};
                         },
                     .after =
                         [](FrameState& state) {
                           state.objects[kMover].to_world =
                               glm::rotate(At({1, 0.9, -0.5}, glm::dvec3(0.75)), 0.3, {0, 1, 0});
                         }});
  for (const PathTechnique technique :
       {kDynamicFromEmitter, kDynamicTwoEnds, kGhostFromEmitter, kGhostTwoEnds}) {
    SCOPED_TRACE(technique + 1);
    const RoundTrips trips = test.Run(technique, technique);
    ExpectInverse(trips);
    EXPECT_GT(trips.kept, 0);
    EXPECT_LT(trips.kept, trips.mapped);
    EXPECT_GT(trips.rejected, 0);
    EXPECT_NEAR(trips.start_jacobian, 1.5 * 1.5, 1e-3);
  }
}

TEST(Mappings, DynamicToGhostInverts) {
  ThereAndBack test({});
  ExpectInverse(test.Run(kDynamicFromSensor, kGhostFromSensor));
  ExpectInverse(test.Run(kGhostFromSensor, kDynamicFromSensor));
}

TEST(Mappings, MaterialEditKeepsEveryVertexAndInverts) {
  ThereAndBack test({.after = [](FrameState& state) {
    state.objects[kMover].to_world = At({-0.5, 0.5, 0}, glm::dvec3(0.5));
    state.materials[kMover] = {.roughness = 0.7F};
  }});
  for (const PathTechnique technique : {kDynamicFromEmitter, kDynamicFromSensor, kDynamicTwoEnds}) {
    const RoundTrips trips = test.Run(technique, technique);
    ExpectInverse(trips);
    EXPECT_EQ(trips.kept, trips.mapped);
  }
}

TEST(Mappings, JacobianIsRejectedAlikeFromBothEnds) {
  for (const float jacobian : {1.0F, 9.9F, 10.1F, 1e9F}) {
    EXPECT_EQ(RejectsJacobian(jacobian), jacobian > 10);
    EXPECT_EQ(RejectsJacobian(1 / jacobian), jacobian > 10);
  }
}

}  // namespace
}  // namespace residua
