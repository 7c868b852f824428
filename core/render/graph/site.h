// What nodes can know of the point that they shade, in their own axes.
#pragma once

#include <optional>

#include "core/render/graph/values.h"
#include "core/scene/state.h"

namespace residua::shading {

class Site {
 public:
  static Site OnSurface(Builder& builder, bool displaced);
  // It reads the ray, Input::kPosition, the object and its grids.
  static Site InVolume(Builder& builder);
  // These two read nothing but the ray, and a lamp's Input::kPosition, which is from its centre.
  static Site InSky(Builder& builder);
  static Site OnLamp(Builder& builder, const PunctualLight& lamp);

  // The same site, at `offset` within its triangle's plane.
  Site Shifted(const Triple& offset) const;
  Site BeforeDisplacement() const;
  Site WithNormal(const Triple& normal) const;
  // As if every ray came to the front.
  Site FromFront() const;

  bool on_surface() const { return subject_ == Subject::kSurface; }
  bool is_shifted() const { return shift_.has_value(); }
  // The normal that stands in for the mesh's, if one does.
  const std::optional<Triple>& bumped_normal() const { return normal_; }

  Triple Position() const;
  Triple ObjectPosition() const;
  // These two are on the side of the ray.
  Triple Normal() const;
  Triple TrueNormal() const;
  // On the front, without any bump, and at the shifted place.
  Triple SmoothNormal() const;
  Value Side() const;
  Triple Incoming() const;
  Value RayLength() const;
  std::array<Value, 4> Read(Input::Source source, int index = 0) const;
  // Along the triangle's first or second edge.
  Triple Edge(int which) const;
  Triple Parametric() const;
  Triple Uv(int set) const;
  std::array<Value, 4> Attribute(int number) const;

  Matrix ToWorld() const;
  Matrix ToObject() const;
  Triple Location() const;
  Triple NormalToWorld(const Triple& normal) const;
  Triple NormalToObject(const Triple& normal) const;

 private:
  enum class Subject : uint8_t { kSurface, kVolume, kSky, kLamp };

  Site(Builder& builder, Subject subject) : builder_(&builder), subject_(subject) {}

  bool has_object() const { return on_surface() || subject_ == Subject::kVolume; }
  bool Knows(Input::Source source) const;
  std::array<Value, 4> Blended(Input::Source source, int index) const;

  Builder* builder_;
  Subject subject_;
  const PunctualLight* lamp_ = nullptr;
  bool displaced_ = false;
  bool before_displacement_ = false;
  bool from_front_ = false;
  std::optional<Triple> normal_;
  std::optional<std::array<Value, 2>> shift_;  // Of the vertices' weights.
};

}  // namespace residua::shading
