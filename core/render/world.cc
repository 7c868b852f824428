#include "core/render/world.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <glm/vector_relational.hpp>

#include "core/base/status.h"
#include "core/render/bodies.h"
#include "core/render/dispatch.h"
#include "core/render/graph_sky.h"
#include "core/render/guiding/constants.h"
#include "core/render/guiding/training.h"
#include "core/render/guiding/trial.h"
#include "core/render/solids.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(void RunProbes(const Medium& medium, const shading::Program& program,
                                           std::span<const Probe> probes, float* outputs))

namespace {

constexpr size_t kCacheBytes = size_t{512} << 10;

double PathsInFrame(const v1::RenderSettings& settings) {
  return 1.0 * settings.width() * settings.height() * settings.samples_per_pixel();
}

// Models often stand on a floor or in a box of a few large triangles, which most rays hit and
// nothing else. Then those are better listed, and the tree is left to the rays that come near it.
std::vector<std::vector<Shape>> SplitOffBackdrop(std::vector<Shape> shapes) {
  constexpr size_t kMostBackdropTriangles = 12;
  constexpr float kLargestModel = 0.25F;
  const auto is_coarse = [](const Shape& shape) {
    return shape.mesh->triangles.size() <= kMostBackdropTriangles;
  };
  std::vector<std::vector<Shape>> sets(1);
  std::ranges::copy_if(shapes, std::back_inserter(sets[0]), is_coarse);
  Box backdrop;
  Box models;
  const bool may_split = Bvh::CanList(sets[0]) && !Bvh::CanList(shapes) && !sets[0].empty() &&
                         std::ranges::none_of(shapes, [](const Shape& p) { return !!p.placement; });
  if (may_split) {
    for (const Shape& shape : shapes) (is_coarse(shape) ? backdrop : models).Add(shape);
  }
  if (models.Area() < kLargestModel * backdrop.Area()) {
    std::erase_if(shapes, is_coarse);
  } else {
    sets.clear();
  }
  sets.push_back(std::move(shapes));
  return sets;
}

// The better tree saves a tenth of the tracing, and takes as long to build as a path takes to trace
// for each triangle. Only one thread builds it, while a node may have a hundred waiting.
Bvh::Use UseOf(const std::vector<Shape>& shapes, const v1::RenderSettings& settings) {
  constexpr double kPathsForEachTriangle = 10;
  constexpr double kMostTriangles = 2e6;
  double triangles = 0;
  for (const Shape& shape : shapes) triangles += static_cast<double>(shape.mesh->triangles.size());
  return triangles < kMostTriangles && PathsInFrame(settings) > kPathsForEachTriangle * triangles
             ? Bvh::Use::kLong
             : Bvh::Use::kBrief;
}

// Strands get a tree of their own, so that the triangles can have the better one.
std::vector<std::vector<Shape>> SplitStaticSet(std::vector<Shape> shapes) {
  const auto strands =
      std::stable_partition(shapes.begin(), shapes.end(), std::not_fn(&Shape::has_strands));
  std::vector<Shape> hair(std::make_move_iterator(strands), std::make_move_iterator(shapes.end()));
  shapes.erase(strands, shapes.end());
  std::vector<std::vector<Shape>> sets = SplitOffBackdrop(std::move(shapes));
  if (!hair.empty()) sets.push_back(std::move(hair));
  return sets;
}

// The media of one tree that vary share the time that this many would take alone.
void PrepareMedia(const Bvh& bvh) {
  constexpr float kMostInFull = 8;
  const auto varying = std::ranges::count_if(bvh.shapes(), [](const Shape& shape) {
    return shape.medium && !shape.medium->graph().is_uniform;
  });
  const float share = kMostInFull / std::max(static_cast<float>(varying), kMostInFull);
  for (const Shape& shape : bvh.shapes()) {
    if (shape.medium) shape.medium->Prepare(RESIDUA_BEST_BUILD(RunProbes), share);
  }
}

bool HidesDistantLights(const Medium& medium) {
  return medium.graph().is_uniform &&
         glm::all(glm::greaterThan(medium.uniform().extinction(), glm::vec3(0)));
}

}  // namespace

Stage::Stage(std::shared_ptr<const Shot> shot, const v1::Layout& layout)
    : shot_(std::move(shot)),
      movers_(layout.movers().begin(), layout.movers().end()),
      origin_(layout.origin(0), layout.origin(1), layout.origin(2)),
      radius_(layout.radius()) {}

absl::StatusOr<std::unique_ptr<Stage>> Stage::Create(std::shared_ptr<const Shot> shot,
                                                     const v1::Layout& layout) {
  const size_t objects = shot->scene().objects.size();
  if (layout.origin_size() != 3 || !std::ranges::is_sorted(layout.movers()) ||
      (!layout.movers().empty() && *layout.movers().rbegin() >= objects)) {
    return absl::InvalidArgumentError("the job's layout does not fit its scene");
  }
  std::unique_ptr<Stage> stage(new Stage(std::move(shot), layout));
  ASSIGN_OR_RETURN(stage->device_, Device::Create());
  std::vector<uint32_t> still;
  for (uint32_t object = 0; object < objects; ++object) {
    if (!std::ranges::binary_search(stage->movers_, object)) still.push_back(object);
  }
  const Shot& loaded = *stage->shot_;
  const FrameState state = loaded.StateAt(layout.reference_frame());
  stage->first_ = stage->MakeSurroundings(state.world);
  const ShapeOptions for_movers{.origin = stage->origin_,
                                .glass_shadows = loaded.settings().glass_shadows(),
                                .cull_back_faces = loaded.settings().cull_back_faces()};
  // The static set is made once, and may take about as long over its maps as a frame takes.
  ShapeOptions for_set = for_movers;
  for_set.emission_lookups = std::clamp(4 * PathsInFrame(loaded.settings()), 0x1p22, 0x1p25);
  for (auto& shapes : SplitStaticSet(MakeShapes(loaded.scene(), state, still, for_set))) {
    const Bvh::Use use = UseOf(shapes, loaded.settings());
    const std::optional<TreeTurn> turn = FindTreeTurn(shapes);
    ASSIGN_OR_RETURN(stage->static_set_.emplace_back(),
                     Bvh::Build(*stage->device_, std::move(shapes), use, turn));
  }
  stage->mover_cache_.emplace(loaded, *stage->device_, for_movers);
  RETURN_IF_ERROR(stage->Learn());
  return stage;
}

// Portals alone need only the static set.
absl::StatusOr<std::vector<Lesson>> Stage::MakeLessons(bool for_training) {
  const auto& frames = shot_->settings().frames();
  const int states = for_training ? std::clamp(frames.size() / guiding::kFewestFramesOfState, 1,
                                               guiding::kMostStates)
                                  : 1;
  const int views =
      std::min(frames.size(), for_training ? guiding::kTrainingViews : guiding::kPortalViews) /
      states;
  std::vector<Lesson> lessons(states);
  for (int i = 0; i < states; ++i) {
    const auto frame_at = [&](double part) {
      return frames[static_cast<int>((i + part) / states * frames.size())];
    };
    FrameState state = shot_->StateAt(frame_at(0.5));
    BvhList movers;
    if (for_training) {
      ASSIGN_OR_RETURN(movers, MakeBvhs(frame_at(0.5), state, movers_));
    } else {
      state.world = first_.graph;
    }
    ASSIGN_OR_RETURN(lessons[i].world, MakeWorld(state, movers));
    for (int view = 0; view < views; ++view) {
      lessons[i].views.push_back(ViewAt(frame_at((view + 0.5) / views), 0, 0));
    }
  }
  return lessons;
}

// Most of a shot's light stays where it is, so one look serves all its frames. Every worker takes
// the same look.
absl::Status Stage::Learn() {
  const LearningBudget budget = LearningBudgetOf(shot_->settings());
  const bool trains = budget.training > 0;
  const bool has_sky = first_.sky->mean() != glm::vec3(0);
  if (budget.pilot == 0 || !(trains || has_sky)) return absl::OkStatus();
  ASSIGN_OR_RETURN(std::vector<Lesson> lessons, MakeLessons(trains));
  const PilotPaths pilot = TracePilotPaths(lessons, budget.pilot);
  if (has_sky) first_.sky->set_portals(FindPortals(pilot));
  if (!trains || pilot.vertices.empty()) return absl::OkStatus();
  if (!first_.sky->portals().empty()) {
    later_.clear();  // These skies, and the lessons' lights, were made without them.
    ASSIGN_OR_RETURN(lessons, MakeLessons(trains));
  }
  std::unique_ptr<PathGuide> guide = TrainGuide(lessons, pilot, budget.training);
  if (GainOfGuide(lessons, guiding::kTrialShare * budget.training) > 1) guide_ = std::move(guide);
  return absl::OkStatus();
}

Stage::Surroundings Stage::MakeSurroundings(const SharedGraph& world) const {
  const Scene& scene = shot_->scene();
  Surroundings made{world,
                    world ? MakeGraphSky(scene, world) : std::make_unique<Sky>(scene.environment)};
  if (HasVolume(world)) {
    const auto medium = std::make_shared<Medium>(scene, world, origin_, radius_);
    medium->Prepare(RESIDUA_BEST_BUILD(RunProbes), 1);
    made.medium = medium;
  }
  return made;
}

Stage::Surroundings Stage::SurroundingsOf(const SharedGraph& world) const {
  constexpr size_t kMostKept = 4;
  if (world == first_.graph) return first_;
  {
    const std::scoped_lock lock(later_mutex_);
    const auto known = std::ranges::find(later_, world, &Surroundings::graph);
    if (known != later_.end()) return *known;
  }
  const Surroundings made = MakeSurroundings(world);
  made.sky->set_portals(first_.sky->portals());
  const std::scoped_lock lock(later_mutex_);
  if (later_.size() == kMostKept) later_.pop_front();
  return later_.emplace_back(made);
}

FrameState Stage::StateAt(int frame, double subframe, double offset) const {
  return offset == 0 ? shot_->StateAt(frame + subframe)
                     : shot_->StateWithin(frame, subframe + offset);
}

absl::StatusOr<FrameState> Stage::StateOf(const v1::StateRef& ref, double offset) const {
  FrameState state = StateAt(ref.frame(), ref.subframe(), offset);
  for (const uint32_t object : ref.hidden()) {
    if (!std::ranges::binary_search(movers_, object)) {
      return absl::InvalidArgumentError("a plate leaves out an object that is not a mover");
    }
    state.objects[object].visible = false;
  }
  return state;
}

View Stage::ViewOf(const FrameState& state) const {
  return MakeView(state.camera, shot_->settings(), origin_);
}

absl::StatusOr<World> Stage::MakeWorld(const FrameState& state, const BvhList& movers,
                                       const v1::LightGroup* group) const {
  World world{.bvhs = static_set_,
              .shapes = std::vector<const Shape*>(state.objects.size()),

              .max_depth = shot_->settings().max_depth(),
              .hides_sky = shot_->settings().transparent_background()};
  world.bvhs.insert(world.bvhs.end(), movers.begin(), movers.end());
  std::erase_if(world.bvhs, [](const auto& bvh) { return bvh->empty(); });
  size_t vertices = 0;
  for (const auto& bvh : world.bvhs) {
    if (bvh->has_media()) PrepareMedia(*bvh);
    world.has_media |= bvh->has_media();
    for (const Shape& shape : bvh->shapes()) {
      world.shapes[shape.object] = &shape;
      world.textured |= shape.material->textured;
      world.has_graphs |= shape.material->graph != nullptr;
      world.has_rules |= (shape.rules & (kHoldout | kSelective)) != 0;
      world.has_panes |= shape.material->may_be_pane;
      vertices += shape.vertices->points.size();
      world.absorbs |= shape.material->params.extras.absorption != glm::vec3(0);
    }
  }
  world.nests = FindNestingSolids(world.shapes);
  world.outgrows_cache = vertices * sizeof(Vertex) > kCacheBytes;
  ASSIGN_OR_RETURN(world.bodies, FindBodies(*device_, shot_->scene(), state, world.shapes));
  const Surroundings surroundings = SurroundingsOf(state.world);
  world.owned_sky = surroundings.sky;
  world.medium = surroundings.medium;
  world.has_media |= world.medium != nullptr;
  world.lights =
      MakeLights(shot_->scene(), world.shapes, state, *world.owned_sky, group, origin_, radius_);
  if (std::ranges::any_of(world.bvhs, &Bvh::is_turned)) {
    world.overall_clearance = kClearanceIfTurned;
    for (Lamp& lamp : world.lights.lamps) {
      if (lamp.area == 0) continue;
      lamp.clearance = Clearance(lamp.corner, lamp.corner + lamp.edge1, lamp.corner + lamp.edge2,
                                 lamp.normal, kClearanceIfTurned);
    }
  }
  if (world.medium && HidesDistantLights(*world.medium)) FavourLamps(world.lights);
  world.has_rules |= std::ranges::any_of(world.lights.lamp_rules, &LightRule::one_way) ||
                     std::ranges::any_of(world.lights.sun_rules, &LightRule::one_way);
  world.light_rows = LightRowsOf(world.lights);
  world.has_all_lights = group == nullptr;
  world.SetGuide(guide_.get());
  // Alpha must stop where colour does, and a lamp in view or a medium may stand before a card.
  world.blends_cards = !world.hides_sky && !world.has_media &&
                       std::ranges::any_of(world.bvhs, &Bvh::has_cards) &&
                       std::ranges::none_of(world.lights.analytic, &AnalyticLamp::seen_by_camera);
  return world;
}

absl::StatusOr<World> Stage::MakeWorld(const v1::StateRef& ref, double offset) {
  ASSIGN_OR_RETURN(const FrameState state, StateOf(ref, offset));
  ASSIGN_OR_RETURN(const BvhList movers, MakeBvhs(TimeOf(ref), state, movers_));
  return MakeWorld(state, movers, GroupOf(ref));
}

}  // namespace residua
