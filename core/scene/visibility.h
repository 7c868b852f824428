// Which rays see an object or a light, and which lights reach it.
#pragma once

#include <cstdint>

namespace residua {

// Bits. A ray that leaves a surface is diffuse, glossy or a transmission by the lobe that it takes.
struct RayKind {
  static constexpr uint8_t kCamera = 1;
  static constexpr uint8_t kDiffuse = 2;
  static constexpr uint8_t kGlossy = 4;
  static constexpr uint8_t kTransmission = 8;
  static constexpr uint8_t kShadow = 16;
  static constexpr uint8_t kVolume = 32;  // Scattered by one.
};

// By default everything sees everything.
struct Visibility {
  // RayKind's bits. Such rays pass through an object, and get nothing from a light. A light that is
  // hidden from shadow rays is one that nothing blocks.
  uint8_t hidden_from = 0;
  // The camera sees the object as a black hole in the picture and its alpha.
  bool holdout = false;

  // Light linking. A light or an emissive object has one of these 32 bits, or none.
  uint32_t link = 0;
  // The links whose direct light does not fall on this object, and those that it does not block.
  uint32_t unlit_by = 0;
  uint32_t no_shadow_for = 0;

  bool operator==(const Visibility&) const = default;
};

}  // namespace residua
