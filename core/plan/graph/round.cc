#include "core/plan/graph/round.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/scene/window.h"

namespace residua {
namespace {

uint64_t SeedFor(uint64_t job_seed, const std::string& stream) {
  if (stream.empty()) return job_seed;
  return std::stoull(Sha256Of(absl::StrCat(job_seed, " ", stream)).substr(0, 16), nullptr, 16);
}

// Slices lie a pixel apart, and a pilot sees no finer than a cell.
v1::StateRef ForPilot(v1::StateRef state) {
  state.set_slices(state.slices() / tuning::kSmallestCell);
  return state;
}

void ShapeForSharing(const PassOrder& order, v1::Pass& pass) {
  *pass.mutable_sharing() = order.sharing.value_or(v1::Sharing());
  for (const int frame : order.views) pass.add_views()->set_frame(frame);
  pass.set_height(pass.height() * pass.views_size());
  if (order.pilot_run == 0) {
    pass.set_channels(kSharingChannels);
  } else if (order.role == v1::ROLE_SHARED) {
    pass.set_channels(kSharedPilotChannels);
  } else {
    pass.set_channels(kUnsharedPilotChannels);
  }
}

bool IsAll(const CellMap& map, float value) {
  return std::ranges::all_of(map, [&](float entry) { return entry == value; });
}

}  // namespace

Round::Round(const v1::RenderSettings& settings, std::span<const v1::StateRef> states,
             std::span<const v1::Plan> earlier, PlanStore& store)
    : settings_(settings),
      samples_(settings.samples_per_pixel()),
      states_(states),
      store_(store),
      grid_(CellsFor(WindowOf(settings).width, WindowOf(settings).height)),
      number_(earlier.size()) {
  for (size_t round = 0; round < earlier.size(); ++round) {
    const v1::Plan& plan = earlier[round];
    for (const v1::Pass& pass : plan.passes()) {
      if (pass.label().empty()) {
        earlier_[{pass.light_layer(), round, pass.role(), pass.state().frame(), pass.estimator()}] =
            &pass;
      } else {
        labelled_[{pass.light_layer(), pass.label()}] = &pass;
      }
    }
    next_id_ += plan.passes_size() + plan.merges_size() + plan.given_size();
  }
}

const v1::StateRef& Round::StateOf(int frame) const {
  return *std::ranges::lower_bound(states_, frame, {}, &v1::StateRef::frame);
}

void Round::SetLightLayer(uint32_t layer, const v1::LightGroup* lights) {
  layer_ = layer;
  lights_ = lights;
}

bool Round::retakes() const { return settings_.retake() && !Wants(settings_, v1::AOV_LIGHTS); }

absl::StatusOr<uint32_t> Round::AddPass(const PassOrder& order) {
  v1::Pass& pass = *plan_.add_passes();
  pass.set_id(next_id_++);
  const bool pilot = order.pilot_run > 0;
  pass.set_width(pilot ? grid_.columns() : grid_.width);
  pass.set_height(pilot ? grid_.rows() : grid_.height);
  pass.set_channels(pilot ? PilotChannelsOf(order.estimator) : 3);
  if (order.technique_layers) {
    pass.set_technique_layers(true);
    pass.set_channels(3 + kTechniqueChannels);
  }
  if (order.sharing) ShapeForSharing(order, pass);
  pass.set_label(order.label);
  pass.set_estimated_rays(static_cast<uint64_t>(order.rays) + 1);
  pass.set_role(order.role);
  *pass.mutable_state() = pilot ? ForPilot(order.state) : order.state;
  if (order.parent) *pass.mutable_parent() = pilot ? ForPilot(*order.parent) : *order.parent;
  pass.set_estimator(order.estimator);
  std::string stream = pilot ? absl::StrCat("pilot ", pass.id()) : order.stream;
  if (lights_ != nullptr) {
    pass.set_light_layer(layer_);
    absl::StrAppend(&stream, " light layer ", layer_);
    // A tour may have named a part of the layer's lights.
    if (!order.state.has_lights()) *pass.mutable_state()->mutable_lights() = *lights_;
    if (order.parent) *pass.mutable_parent()->mutable_lights() = pass.state().lights();
  }
  pass.set_seed(SeedFor(settings_.seed(), stream));
  pass.mutable_paths()->Add(order.paths.begin(), order.paths.end());
  pass.mutable_inputs()->Add(order.inputs.begin(), order.inputs.end());
  pass.set_cell_size(grid_.cell_size);
  pass.set_pilot_run(order.pilot_run);
  if (!order.map.empty()) {
    ASSIGN_OR_RETURN(*pass.add_blobs(),
                     store_.WriteBlob(EncodeFilm(Interleaved(order.map, grid_))));
  }
  return pass.id();
}

absl::Status Round::AddPasses(std::span<const PassOrder> orders) {
  for (const PassOrder& order : orders) RETURN_IF_ERROR(AddPass(order).status());
  return absl::OkStatus();
}

v1::Merge& Round::AddMerge() {
  v1::Merge& merge = *plan_.add_merges();
  merge.set_id(next_id_++);
  return merge;
}

absl::StatusOr<uint32_t> Round::AddSum(std::vector<Term> terms) {
  const auto unused = [](const Term& term) {
    return term.node == 0 || IsAll(term.weight, 0) || term.tint == glm::vec3(0);
  };
  if (std::ranges::all_of(terms, unused)) return 0;
  std::erase_if(terms, unused);
  const bool whole = std::ranges::all_of(terms, [](const Term& t) { return IsAll(t.weight, 1); });
  const bool tinted =
      std::ranges::any_of(terms, [](const Term& t) { return t.tint != Term().tint; });
  if (whole && !tinted && terms.size() == 1) return terms[0].node;

  v1::Merge& merge = AddMerge();
  std::vector<CellMap> weights;
  for (Term& term : terms) {
    merge.add_inputs(term.node);
    for (int c = 0; tinted && c < 3; ++c) merge.add_tints(term.tint[c]);
    weights.push_back(std::move(term.weight));
  }
  if (!whole) {
    merge.set_cell_size(grid_.cell_size);
    ASSIGN_OR_RETURN(*merge.add_blobs(), store_.WriteBlob(EncodeFilm(Interleaved(weights, grid_))));
  }
  return merge.id();
}

uint32_t Round::AddStack(const std::vector<uint32_t>& nodes, bool patches) {
  if (nodes.size() == 1) return nodes[0];
  v1::Merge& merge = AddMerge();
  merge.mutable_inputs()->Add(nodes.begin(), nodes.end());
  merge.set_stacks(true);
  merge.set_patches(patches);
  return merge.id();
}

uint32_t Round::AddView(uint32_t pass, size_t view, size_t views) {
  v1::Merge& merge = AddMerge();
  merge.add_inputs(pass);
  merge.set_view(view);
  merge.set_views(views);
  return merge.id();
}

uint32_t Round::AddJoinedPlate(const std::array<uint32_t, 3>& parts) {
  v1::Merge& merge = AddMerge();
  merge.mutable_inputs()->Add(parts.begin(), parts.end());
  merge.set_joins_shared(true);
  return merge.id();
}

uint32_t Round::AddGiven(const std::string& blob) {
  v1::Given& given = *plan_.add_given();
  given.set_id(next_id_++);
  given.set_blob(blob);
  return given.id();
}

void Round::Keep(const std::string& key, uint32_t node, const std::string& note) {
  if (lights_ != nullptr) return;  // Keys stand for all of a state's lights.
  v1::Keepsake& keepsake = *plan_.add_keepsakes();
  keepsake.set_key(key);
  keepsake.set_node(node);
  keepsake.set_note(note);
}

std::string Round::StreamOf(int frame) const {
  return own_streams_.contains(frame) ? absl::StrCat("frame ", frame) : "";
}

std::string Round::KeyOf(const std::string& what, const std::string& fingerprint) const {
  constexpr int kKeepsakeVersion = 3;
  std::string key = absl::StrCat(what, " ", kKeepsakeVersion, " ", fingerprint, " ",
                                 settings_.samples_per_pixel(), " ", settings_.seed());
  if (settings_.noise_threshold() > 0) absl::StrAppend(&key, " ", settings_.noise_threshold());
  return Sha256Of(key);
}

const v1::Pass* Round::Find(size_t round, v1::Role role, int frame, v1::Estimator estimator) const {
  const auto found = earlier_.find({layer_, round, role, frame, estimator});
  return found == earlier_.end() ? nullptr : found->second;
}

const v1::Pass* Round::Find(const std::string& label) const {
  const auto found = labelled_.find({layer_, label});
  return found == labelled_.end() ? nullptr : found->second;
}

absl::StatusOr<PilotStats> Round::Read(const v1::Pass& pass) const {
  ASSIGN_OR_RETURN(const std::string film, store_.ReadNode(pass.id()));
  ASSIGN_OR_RETURN(PilotStats stats, DecodePilot(film, pass.estimator(), grid_));
  Film map;
  if (!pass.blobs().empty()) {
    ASSIGN_OR_RETURN(const std::string bytes, store_.ReadBlob(pass.blobs(0)));
    ASSIGN_OR_RETURN(map, DecodeFilm(bytes));
  }
  for (int i = 0; i < stats.from_camera; ++i) {
    CellMap& paths = stats.techniques[i].paths;
    paths = map.values.empty() ? CellMap(grid_.cells(), 1) : ChannelOf(map, i);
    for (float& count : paths) count *= static_cast<float>(pass.paths(i));
  }
  return stats;
}

v1::Plan Round::Finish() && {
  double total = 0;
  for (const v1::Pass& pass : plan_.passes()) total += static_cast<double>(pass.estimated_rays());
  const double task_rays = std::clamp(total / tuning::kTasksInSmallRound, tuning::kFewestTaskRays,
                                      std::clamp(total / tuning::kTasksInLargeRound,
                                                 tuning::kUsualTaskRays, tuning::kMostTaskRays));
  const auto pixels = static_cast<double>(grid_.pixels());
  for (v1::Pass& pass : *plan_.mutable_passes()) {
    // One that splats, or that has a slice of the shutter, returns the whole picture.
    const bool sliced = pass.state().slices() > 1 && !pass.has_layers();
    const bool whole_picture =
        (TechniquesOf(pass.estimator()).splatting > 0 || sliced) && pass.pilot_run() == 0;
    double size =
        std::max(task_rays, whole_picture ? tuning::kFewestRaysPerReturnedPixel * pixels : 0);
    if (pass.role() == v1::ROLE_SHARED && pass.pilot_run() == 0) {
      size = std::max(task_rays, tuning::kFewestRaysPerSharedPixel * pixels * pass.views_size());
    }
    const double tasks = std::round(static_cast<double>(pass.estimated_rays()) / size);
    const double most = pass.role() == v1::ROLE_DENOISE ? 1 : 65536;
    pass.set_task_count(static_cast<uint32_t>(std::clamp(tasks, 1.0, most)));
  }
  return std::move(plan_);
}

}  // namespace residua
