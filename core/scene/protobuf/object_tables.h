// The states of many objects at once, and the meshes that only some frames have.
#pragma once

#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "core/scene/protobuf/array_files.h"

namespace residua::protobuf {

// A SceneObjectTable whose indices and transforms have been checked.
class ObjectTable {
 public:
  // The lengths of the lists that a table's indices point into.
  struct Counts {
    size_t objects = 0;
    size_t meshes = 0;
    size_t materials = 0;
    size_t visibilities = 0;
  };

  ObjectTable(const v1::SceneObjectTable& message, const Counts& counts);

  size_t size() const { return objects_.size(); }
  uint32_t object(size_t row) const { return objects_[row]; }
  uint32_t mesh(size_t row) const { return meshes_[row]; }

  // All of it but the mesh.
  ObjectState StateOf(size_t row, const std::vector<Visibility>& visibilities) const;

 private:
  std::vector<uint32_t> objects_;
  std::vector<uint32_t> meshes_;
  std::vector<uint32_t> materials_;
  std::vector<uint32_t> visibilities_;
  std::vector<double> transforms_;
  std::vector<float> randoms_;
};

// Reads each frame's table and meshes when that frame is asked for, so that memory does not grow
// with the length of the shot. Safe to use from many threads.
class TableStream {
 public:
  // What a table's rows are read against.
  struct Context {
    ObjectTable::Counts counts;
    std::vector<v1::SceneStored> meshes;
    std::vector<Visibility> visibilities;
    // For each object, the mesh that the Scene holds for it, if it does.
    std::vector<std::optional<uint32_t>> resident_meshes;
    std::vector<bool> has_tangents;                // For each of the Scene's meshes.
    std::vector<std::optional<int>> tangent_sets;  // For each material, if it needs tangents.
  };

  TableStream(ArrayFiles files, Context context)
      : files_(std::move(files)), context_(std::move(context)) {}

  // Frames must come in rising order.
  void Add(int frame, const v1::SceneStored& table) { tables_[frame] = table; }
  void AddToKey(int frame, int key, const v1::SceneStored& table) {
    key_tables_[{frame, key}] = table;
  }

  // Gives the objects that the table of the frame, or of one of its motion keys, lists their
  // states. Throws a Refusal.
  void Apply(int frame, std::optional<int> key, std::vector<ObjectState>& objects);
  void Check(int frame);

 private:
  struct Rows {
    const v1::SceneStored* source;
    ObjectTable table;
    std::vector<std::shared_ptr<const StreamedMesh>> meshes;
  };

  std::shared_ptr<const Rows> RowsAt(int frame, std::optional<int> key);
  std::shared_ptr<const StreamedMesh> MeshAt(uint32_t index, std::optional<int> tangent_set,
                                             uint64_t& unpacked);

  std::mutex mutex_;
  ArrayFiles files_;
  const Context context_;
  std::map<int, v1::SceneStored> tables_;
  std::map<std::pair<int, int>, v1::SceneStored> key_tables_;
  // Of frames and of keys, the latest first.
  std::list<std::shared_ptr<const Rows>> kept_, kept_keys_;
  // So that states that are alive together share a mesh, by which a diff knows that it is the same.
  std::map<std::pair<uint32_t, std::optional<int>>, std::weak_ptr<const StreamedMesh>> alive_;
};

}  // namespace residua::protobuf
