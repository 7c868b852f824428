#include "core/render/embree_geometry.h"

#include <algorithm>

#include "core/render/strands.h"

namespace residua {
namespace {

GeometryPtr NewTriangles(RTCDevice device, const Shape& shape, const Quads* quads,
                         const TreeTurn* turn) {
  GeometryPtr geometry(rtcNewGeometry(
      device, quads != nullptr ? RTC_GEOMETRY_TYPE_QUAD : RTC_GEOMETRY_TYPE_TRIANGLE));
  const std::span points(shape.points, shape.vertices->points.size());
  if (turn == nullptr) {
    rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                               points.data(), 0, sizeof(Vertex), points.size());
  } else if (auto* turned = static_cast<glm::vec3*>(
                 rtcSetNewGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_VERTEX, 0,
                                         RTC_FORMAT_FLOAT3, sizeof(glm::vec3), points.size()))) {
    std::ranges::transform(points, turned, *turn, &Vertex::position);
  }
  const size_t count = shape.mesh->triangles.size();
  if (quads != nullptr) {
    rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT4,
                               quads->corners().data(), 0, sizeof(glm::uvec4), count);
  } else {
    rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3,
                               shape.triangles, 0, sizeof(glm::uvec3), count);
  }
  return geometry;
}

GeometryPtr NewCurves(RTCDevice device, const Shape& shape) {
  // In the order of Strands::Shape.
  constexpr std::array kTypes = {RTC_GEOMETRY_TYPE_FLAT_CATMULL_ROM_CURVE,
                                 RTC_GEOMETRY_TYPE_ROUND_CATMULL_ROM_CURVE,
                                 RTC_GEOMETRY_TYPE_ROUND_LINEAR_CURVE};
  const Strands::Shape form = shape.mesh->strands.shape;
  GeometryPtr geometry(rtcNewGeometry(device, kTypes[static_cast<size_t>(form)]));
  const Vertices& vertices = *shape.vertices;
  rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT4,
                             vertices.control_points.data(), 0, sizeof(glm::vec4),
                             vertices.control_points.size());
  rtcSetSharedGeometryBuffer(geometry.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT,
                             vertices.first_controls.data(), 0, sizeof(uint32_t),
                             vertices.first_controls.size());
  if (form == Strands::Shape::kRibbon)
    rtcSetGeometryTessellationRate(geometry.get(), kRibbonPieces);
  return geometry;
}

GeometryPtr MakeMesh(RTCDevice device, const Shape& shape, RTCFilterFunctionN filter,
                     const Quads* quads, const TreeTurn* turn) {
  GeometryPtr geometry =
      shape.has_strands() ? NewCurves(device, shape) : NewTriangles(device, shape, quads, turn);
  if (filter != nullptr) {
    rtcSetGeometryIntersectFilterFunction(geometry.get(), filter);
    rtcSetGeometryOccludedFilterFunction(geometry.get(), filter);
  }
  rtcCommitGeometry(geometry.get());
  return geometry;
}

}  // namespace

// Without the robust test, a ray can slip between two triangles that share an edge.
ScenePtr NewScene(RTCDevice device) {
  ScenePtr scene(rtcNewScene(device));
  rtcSetSceneFlags(scene.get(), RTC_SCENE_FLAG_ROBUST);
  return scene;
}

GeometryPtr GeometryOf(RTCDevice device, const Shape& shape, RTCFilterFunctionN filter,
                       const Quads* quads, const TreeTurn* turn, Prototypes& prototypes) {
  if (!shape.placement) return MakeMesh(device, shape, filter, quads, turn);
  ScenePtr& prototype = prototypes[{shape.points, filter != nullptr}];
  if (!prototype) {
    prototype = NewScene(device);
    rtcAttachGeometry(prototype.get(), MakeMesh(device, shape, filter, nullptr, nullptr).get());
    rtcCommitScene(prototype.get());
  }
  GeometryPtr geometry(rtcNewGeometry(device, RTC_GEOMETRY_TYPE_INSTANCE));
  rtcSetGeometryInstancedScene(geometry.get(), prototype.get());
  rtcSetGeometryTransform(geometry.get(), 0, RTC_FORMAT_FLOAT3X4_COLUMN_MAJOR,
                          &shape.placement->points);
  rtcCommitGeometry(geometry.get());
  return geometry;
}

}  // namespace residua
