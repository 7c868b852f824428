// Names for states by what they show. A fingerprint is a SHA-256 in hexadecimal. It does not
// depend on names, on the order of objects, lights, joints, materials or images, or on anything
// hidden or unused, such as a clip plane that cuts nothing. Fingerprints are stored in frames, so
// what is hashed must not change, and something new is hashed only where it is in use.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "core/scene/clipping.h"
#include "core/scene/scene.h"
#include "core/scene/state.h"

namespace residua {

// Hashes each mesh and image once, when it is made; the scene must outlive it. Safe to use from
// many threads.
class Fingerprinter {
 public:
  // The picture's width over its height says what the clip planes cut. Zero is any width.
  explicit Fingerprinter(const Scene& scene, double aspect_ratio = 0);

  // Everything in the scene that decides the picture: the visible objects, the lights, the
  // environment and the camera. The settings, such as size and depth, are not in it.
  std::string OfState(const FrameState& state) const;

  // The same with only these of the objects, as for a plate that leaves the movers out.
  std::string OfState(const FrameState& state, const std::vector<uint32_t>& objects) const;

  // Each object's mesh, pose and material; an empty string for one that is hidden.
  std::vector<std::string> OfObjects(const FrameState& state) const;

  std::string OfMaterial(const Material& material) const;
  std::string OfLight(const PunctualLight& light) const;
  const std::string& OfMesh(uint32_t mesh) const { return meshes_[mesh].fingerprint; }
  static std::string OfMesh(const Mesh& mesh) { return HashMesh(mesh).fingerprint; }
  const std::string& OfImage(uint32_t image) const { return images_[image]; }
  const std::string& OfEnvironment() const { return environment_; }

 private:
  struct HashedMesh {
    std::string fingerprint;
    std::vector<uint16_t> joints;  // Those that move a vertex, in the order of first use.
  };

  static HashedMesh HashMesh(const Mesh& mesh);
  static std::string OfObject(const Mesh& mesh, const HashedMesh& hashed, const ObjectState& state,
                              const std::string& material);
  std::string Combine(const FrameState& state, std::vector<std::string> objects) const;

  const Scene& scene_;
  ClipTest clipping_;
  std::vector<HashedMesh> meshes_;
  std::vector<std::string> images_;
  std::string environment_;
};

}  // namespace residua
