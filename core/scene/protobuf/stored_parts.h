// The parts of a scene that lie in its array files.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/scene/protobuf/object_tables.h"

namespace residua::protobuf {

// Its steps are called in this order. Each throws a Refusal.
class StoredParts {
 public:
  StoredParts(const v1::Scene& message, const FileReader& read) : files_(message, read) {}

  // Adds the images, the environment and the meshes to a scene that has its objects. A mesh that no
  // object shows without a frame's table is left empty.
  void ReadInto(const v1::Scene& message, Scene& scene);

  void ApplyFirstTable(std::vector<ObjectState>& objects) const;

  // Null if no frame has a table. `tangent_sets` has an entry for each material.
  std::unique_ptr<TableStream> StreamOf(const v1::Scene& message, const Scene& scene,
                                        std::vector<std::optional<int>> tangent_sets) &&;

 private:
  void ReadImages(const v1::Scene& message, Scene& scene);
  std::vector<bool> MeshesInUse(const v1::Scene& message, Scene& scene) const;

  ArrayFiles files_;
  uint64_t unpacked_ = 0;
  ObjectTable::Counts counts_;
  std::vector<Visibility> visibilities_;
  std::optional<ObjectTable> first_table_;
};

}  // namespace residua::protobuf
