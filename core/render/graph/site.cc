#include "core/render/graph/site.h"

#include <glm/geometric.hpp>

namespace residua::shading {

Site Site::OnSurface(Builder& builder, bool displaced) {
  Site site(builder, Subject::kSurface);
  site.displaced_ = displaced;
  return site;
}

Site Site::InVolume(Builder& builder) { return {builder, Subject::kVolume}; }

Site Site::InSky(Builder& builder) { return {builder, Subject::kSky}; }

Site Site::OnLamp(Builder& builder, const PunctualLight& lamp) {
  Site site(builder, Subject::kLamp);
  site.lamp_ = &lamp;
  return site;
}

// offset = du e1 + dv e2, solved with the vectors in the plane that lie across each edge.
Site Site::Shifted(const Triple& offset) const {
  const Triple normal = Cross(Normalize(Edge(0)), Edge(1));
  const Triple across_first = Cross(normal, Edge(0));
  const Triple across_second = Cross(normal, Edge(1));
  Site site = *this;
  site.shift_ = {Dot(offset, across_second) / Dot(Edge(0), across_second),
                 Dot(offset, across_first) / Dot(Edge(1), across_first)};
  return site;
}

Site Site::BeforeDisplacement() const {
  Site site = *this;
  site.before_displacement_ = displaced_;
  site.displaced_ = false;
  return site;
}

Site Site::WithNormal(const Triple& normal) const {
  Site site = *this;
  site.normal_ = normal;
  return site;
}

Site Site::FromFront() const {
  Site site = *this;
  site.from_front_ = true;
  return site;
}

bool Site::Knows(Input::Source source) const {
  if (on_surface()) return source != Input::kGrid;
  return source <= Input::kMoreKind ||
         (subject_ == Subject::kVolume && source >= Input::kGrid && source <= Input::kPosition);
}

std::array<Value, 4> Site::Read(Input::Source source, int index) const {
  if (!Knows(source)) return {};
  return builder_->Read({source, static_cast<uint16_t>(index)});
}

std::array<Value, 4> Site::Blended(Input::Source source, int index) const {
  std::array<Value, 4> values = Read(source, index);
  for (int edge = 0; on_surface() && shift_ && edge < 2; ++edge) {
    const auto change = builder_->Read(
        {source, static_cast<uint16_t>(index), edge == 0 ? Input::kEdge1 : Input::kEdge2});
    for (int i = 0; i < 4; ++i) values[i] = values[i] + (*shift_)[edge] * change[i];
  }
  return values;
}

Triple Site::Edge(int which) const {
  if (!on_surface()) return 0;
  return ZUp(builder_->Read({Input::kPosition, static_cast<uint16_t>(before_displacement_ ? 1 : 0),
                             which == 0 ? Input::kEdge1 : Input::kEdge2}));
}

Triple Site::Position() const {
  if (has_object()) return ZUp(Blended(Input::kPosition, before_displacement_ ? 1 : 0));
  if (subject_ == Subject::kSky || lamp_->kind == PunctualLight::Kind::kDirectional) {
    return -Incoming();
  }
  return Location() + ZUp(builder_->Read({Input::kPosition}));
}

Triple Site::ObjectPosition() const {
  if (on_surface() && !displaced_) return Blended(Input::kObjectPosition, 0);
  return ToObject() * (Position() - Location());
}

Triple Site::SmoothNormal() const {
  if (!on_surface()) return TrueNormal();
  return Normalize(ZUp(Blended(Input::kNormal, before_displacement_ ? 1 : 0)));
}

Triple Site::Normal() const {
  if (normal_) return *normal_;
  Site centre = *this;
  centre.shift_.reset();
  return centre.SmoothNormal() * Side();
}

Triple Site::TrueNormal() const {
  if (on_surface()) return ZUp(Read(Input::kFlatNormal)) * Side();
  return subject_ == Subject::kLamp && lamp_->is_flat() ? ZUp(lamp_->direction) : Incoming();
}

Value Site::Side() const { return on_surface() && !from_front_ ? Read(Input::kSide)[0] : 1; }

Triple Site::Incoming() const { return ZUp(Read(Input::kBack)); }

Value Site::RayLength() const { return Read(Input::kLength)[0]; }

Triple Site::Parametric() const {
  std::array<Value, 4> weights = Read(Input::kWeights);
  if (shift_) weights = {weights[0] + (*shift_)[0], weights[1] + (*shift_)[1]};
  if (subject_ == Subject::kLamp && lamp_->is_flat()) {
    const Triple at = ObjectPosition() / glm::vec3(2.0F * lamp_->half_size, 1);
    weights = {at.y + 0.5F, -at.x - at.y};
  }
  return {1 - weights[0] - weights[1], weights[0], 0};
}

Triple Site::Uv(int set) const {
  if (!on_surface()) return subject_ == Subject::kLamp ? Parametric() : 0;
  const auto uv = Blended(Input::kUv, set);
  return {uv[0], 1 - uv[1], 0};
}

std::array<Value, 4> Site::Attribute(int number) const {
  return Blended(Input::kAttribute, number);
}

Matrix Site::ToWorld() const {
  if (has_object()) {
    return {ZUp(Read(Input::kToWorld, 0)), ZUp(Read(Input::kToWorld, 1)),
            ZUp(Read(Input::kToWorld, 2))};
  }
  if (subject_ == Subject::kSky) return {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  const glm::vec3 z = -lamp_->direction;
  const glm::vec3 any = std::abs(z.x) < 0.9F ? glm::vec3(1, 0, 0) : glm::vec3(0, 1, 0);
  const glm::vec3 x =
      lamp_->right != glm::vec3(0) ? lamp_->right : glm::normalize(any - z * glm::dot(any, z));
  return {ZUp(x), ZUp(glm::cross(z, x)), ZUp(z)};
}

Matrix Site::ToObject() const {
  if (!has_object()) return ToWorld().Transposed();
  return {Read(Input::kToObject, 0), -Triple(Read(Input::kToObject, 2)), Read(Input::kToObject, 1)};
}

Triple Site::Location() const {
  return subject_ == Subject::kLamp ? ZUp(glm::vec3(lamp_->position))
                                    : ZUp(Read(Input::kToWorld, 3));
}

Triple Site::NormalToWorld(const Triple& normal) const {
  return Normalize(ToObject().Transposed() * normal);
}

Triple Site::NormalToObject(const Triple& normal) const {
  return Normalize(ToWorld().Transposed() * normal);
}

}  // namespace residua::shading
