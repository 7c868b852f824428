#include "core/scene/protobuf/object_tables.h"

#include <algorithm>
#include <cmath>
#include <glm/common.hpp>
#include <limits>

#include "core/scene/check.h"
#include "core/scene/limits.h"
#include "core/scene/protobuf/messages.h"
#include "core/scene/tangents.h"

namespace residua::protobuf {
namespace {

constexpr uint32_t kHidden = std::numeric_limits<uint32_t>::max();
constexpr size_t kNumbersInATransform = 12;

std::vector<uint32_t> Column(const char* what, const std::string& bytes, size_t rows, size_t count,
                             bool may_hide = false) {
  std::vector<uint32_t> column = Unpack<uint32_t>(what, bytes);
  if (column.size() != rows) Refuse("there are ", column.size(), " ", what, " for ", rows, " rows");
  for (const uint32_t index : column) {
    if (index >= count && !(may_hide && index == kHidden)) {
      Refuse("its ", what, " hold ", index, ", which is out of range: there are ", count);
    }
  }
  return column;
}

std::vector<double> TransformsOf(const std::string& bytes, size_t rows) {
  const size_t numbers = rows * kNumbersInATransform;
  if (bytes.size() == numbers * sizeof(double)) return Unpack<double>("transforms", bytes);
  if (bytes.size() != numbers * sizeof(float)) {
    Refuse("there are ", bytes.size(), " bytes of transforms for ", rows, " rows");
  }
  const std::vector<float> singles = Unpack<float>("transforms", bytes);
  return {singles.begin(), singles.end()};
}

}  // namespace

ObjectTable::ObjectTable(const v1::SceneObjectTable& message, const Counts& counts) {
  const size_t rows = message.objects().size() / sizeof(uint32_t);
  objects_ = Column("objects", message.objects(), rows, counts.objects);
  meshes_ = Column("meshes", message.meshes(), rows, counts.meshes, /*may_hide=*/true);
  materials_ = Column("materials", message.materials(), rows, counts.materials);
  visibilities_ = Column("visibilities", message.visibilities(), rows, counts.visibilities);
  transforms_ = TransformsOf(message.transforms(), rows);
  randoms_ = Unpack<float>("randoms", message.randoms());
  if (!randoms_.empty() && randoms_.size() != rows) {
    Refuse("there are ", randoms_.size(), " randoms for ", rows, " rows");
  }
  for (const float random : randoms_) {
    if (!(random >= 0 && random <= 1)) Refuse("its randoms hold ", random, ", outside 0 to 1");
  }
  if (std::ranges::adjacent_find(objects_, std::greater_equal()) != objects_.end()) {
    Refuse("its objects must rise");
  }
  for (size_t i = 0; i < transforms_.size(); ++i) {
    if (std::abs(transforms_[i]) <= limits::kCoordinate) continue;
    Refuse("the transform of object ", objects_[i / kNumbersInATransform], " holds ",
           transforms_[i]);
  }
}

ObjectState ObjectTable::StateOf(size_t row, const std::vector<Visibility>& visibilities) const {
  ObjectState state{.visible = meshes_[row] != kHidden, .material = materials_[row]};
  state.visibility = visibilities[visibilities_[row]];
  if (!randoms_.empty()) state.random = randoms_[row];
  const double* numbers = &transforms_[row * kNumbersInATransform];
  for (int i = 0; i < 12; ++i) state.to_world[i % 4][i / 4] = numbers[i];
  return state;
}

void TableStream::Check(int frame) {
  RowsAt(frame, std::nullopt);
  for (auto key = key_tables_.lower_bound({frame, 0});
       key != key_tables_.end() && key->first.first == frame; ++key) {
    RowsAt(frame, key->first.second);
  }
}

void TableStream::Apply(int frame, std::optional<int> key, std::vector<ObjectState>& objects) {
  const std::shared_ptr<const Rows> rows = RowsAt(frame, key);
  for (size_t row = 0; rows && row < rows->table.size(); ++row) {
    ObjectState& object = objects[rows->table.object(row)];
    object = rows->table.StateOf(row, context_.visibilities);
    object.mesh = rows->meshes[row];
  }
}

std::shared_ptr<const TableStream::Rows> TableStream::RowsAt(int frame, std::optional<int> key) {
  constexpr size_t kMostKept = 4;  // A task has two frames, and comes back to its plate's.
  const std::scoped_lock lock(mutex_);
  const v1::SceneStored* source = nullptr;
  if (key) {
    const auto found = key_tables_.find({frame, *key});
    if (found != key_tables_.end()) source = &found->second;
  } else if (const auto later = tables_.upper_bound(frame); later != tables_.begin()) {
    frame = std::prev(later)->first;
    source = &std::prev(later)->second;
  }
  if (source == nullptr) return nullptr;
  auto& kept = key ? kept_keys_ : kept_;
  if (const auto found = std::ranges::find(kept, source, &Rows::source); found != kept.end()) {
    kept.splice(kept.begin(), kept, found);
    return *found;
  }
  if (kept.size() == kMostKept) kept.pop_back();
  std::erase_if(alive_, [](const auto& entry) { return entry.second.expired(); });

  return kept.emplace_front(Concerning(absl::StrCat("frame ", frame, ": its objects"), [&] {
    uint64_t unpacked = 0;
    ObjectTable table(files_.Parse<v1::SceneObjectTable>(*source, unpacked), context_.counts);
    std::vector<std::shared_ptr<const StreamedMesh>> meshes(table.size());
    for (size_t row = 0; row < table.size(); ++row) {
      const ObjectState state = table.StateOf(row, context_.visibilities);
      if (!state.visible) continue;
      const uint32_t mesh = table.mesh(row);
      const std::optional<int>& tangent_set = context_.tangent_sets[state.material];
      const bool at_hand = context_.resident_meshes[table.object(row)] == mesh &&
                           (!tangent_set || context_.has_tangents[mesh]);
      if (!at_hand) meshes[row] = MeshAt(mesh, tangent_set, unpacked);
    }
    return std::make_shared<const Rows>(Rows{source, std::move(table), std::move(meshes)});
  }));
}

std::shared_ptr<const StreamedMesh> TableStream::MeshAt(uint32_t index,
                                                        std::optional<int> tangent_set,
                                                        uint64_t& unpacked) {
  std::weak_ptr<const StreamedMesh>& known = alive_[{index, tangent_set}];
  if (auto mesh = known.lock()) return mesh;
  auto streamed = std::make_shared<StreamedMesh>();
  Mesh& mesh = streamed->mesh;
  Concerning(absl::StrCat("mesh ", index), [&] {
    mesh = FromMessage(files_.Parse<v1::SceneMesh>(context_.meshes[index], unpacked));
    CheckMesh(mesh);
  });
  if (tangent_set && mesh.tangents.empty()) {
    SplitForTangents(*tangent_set, mesh);
    GenerateTangents(*tangent_set, mesh);
  }
  streamed->lower = streamed->upper = mesh.positions.front();
  for (const glm::vec3& position : mesh.positions) {
    streamed->lower = glm::min(streamed->lower, position);
    streamed->upper = glm::max(streamed->upper, position);
  }
  known = streamed;
  return streamed;
}

}  // namespace residua::protobuf
