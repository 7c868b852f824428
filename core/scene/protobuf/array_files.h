// The files beside a scene that hold its arrays.
#pragma once

#include <cstdint>
#include <list>
#include <string>
#include <vector>

#include "core/scene/shot.h"
#include "residua/v1/scene.pb.h"

namespace residua::protobuf {

// Reads a file only when a piece of it is asked for, and keeps the last few. Throws Refusals.
class ArrayFiles {
 public:
  ArrayFiles(const v1::Scene& scene, FileReader read);

  // Adds the bytes that it took to `unpacked`, which counts all that is held together with it.
  template <typename Message>
  Message Parse(const v1::SceneStored& stored, uint64_t& unpacked) {
    Message message;
    for (const v1::ScenePiece& piece : stored.pieces()) Merge(piece, unpacked, message);
    return message;
  }

 private:
  struct File {
    uint32_t index;
    std::string bytes;
  };

  void Merge(const v1::ScenePiece& piece, uint64_t& unpacked, google::protobuf::Message& message);
  const std::string& BytesOf(uint32_t file);

  std::vector<std::string> names_;
  FileReader read_;
  std::list<File> kept_;  // The latest first.
  uint64_t kept_bytes_ = 0;
  std::vector<bool> seen_;
  uint64_t seen_bytes_ = 0;
};

}  // namespace residua::protobuf
