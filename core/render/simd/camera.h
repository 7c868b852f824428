// Rays from the camera, and connections to it. The pixel filter is a box.
#pragma once

#include "core/render/simd/sampler.h"
#include "core/render/world.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct CameraRay {
  Vec3 origin;
  Vec3 direction;
};

// A point of the lens, to the right of and below its centre.
HWY_INLINE Vec2 SampleLens(const View& view, const Sampler& sampler, Uint depth) {
  if (view.aperture_radius == 0) return {0.0F, 0.0F};
  const Vec2 disk = ToDisk(sampler.Pair(depth, Purpose::kLens));
  return {disk.x * view.aperture_radius, disk.y * view.aperture_radius};
}

HWY_INLINE Vec3 InLensPlane(const View& view, const Vec2& at) {
  return Broadcast(view.right) * at.x + Broadcast(view.down) * at.y;
}

// The ray through `film`, in pixels from the picture's top left corner.
HWY_INLINE CameraRay RayThrough(const View& view, const Vec2& film, const Vec2& lens) {
  const Vec3 aside =
      InLensPlane(view, {(film.x - 0.5F * static_cast<float>(view.width)) * view.pixel_size,
                         (film.y - 0.5F * static_cast<float>(view.height)) * view.pixel_size});
  const Vec3 on_lens = InLensPlane(view, lens);
  const Vec3 toward = Broadcast(view.forward) - on_lens / view.focus_distance;
  const Vec3 origin = Broadcast(view.position) + on_lens;
  if (view.orthographic) return {origin + aside, Normalize(toward)};
  return {origin, Normalize(toward + aside)};
}

// The density of one pixel's rays at a distance along one of them, per area facing the ray.
HWY_INLINE Float CameraPdf(const View& view, const Vec3& direction, Float distance) {
  const Float cosine = Abs(Dot(direction, Broadcast(view.forward)));
  const Float side =
      view.orthographic ? Float(view.pixel_size) : view.pixel_size * distance * cosine;
  return 1.0F / (side * side * cosine);
}

struct CameraConnection {
  Vec3 target;     // On the lens.
  Vec3 direction;  // Toward it.
  Float distance;
  Float pdf;  // CameraPdf, which is also the weight of the light that arrives.
  Uint x, y;  // The pixel.
  Mask valid;
};

// The inverse of RayThrough.
HWY_INLINE CameraConnection ConnectToCamera(const View& view, const Vec3& point, const Vec2& lens) {
  const Vec3 relative = point - Broadcast(view.position);
  const Float depth = Dot(relative, Broadcast(view.forward));
  const Float blur = 1.0F - depth / view.focus_distance;
  Vec2 aside{Dot(relative, Broadcast(view.right)) - lens.x * blur,
             Dot(relative, Broadcast(view.down)) - lens.y * blur};
  CameraConnection connection;
  connection.target = Broadcast(view.position) + InLensPlane(view, lens);
  if (view.orthographic) {
    connection.target += InLensPlane(view, aside);
  } else {
    aside = {aside.x / depth, aside.y / depth};
  }
  const auto width = static_cast<float>(view.width);
  const auto height = static_cast<float>(view.height);
  const Float x = aside.x / view.pixel_size + 0.5F * width;
  const Float y = aside.y / view.pixel_size + 0.5F * height;
  connection.valid = (depth > 0.0F) & (x >= 0.0F) & (x < width) & (y >= 0.0F) & (y < height);
  connection.x = Truncate(OrZero(connection.valid, x));
  connection.y = Truncate(OrZero(connection.valid, y));
  connection.distance = Length(connection.target - point);
  connection.direction = (connection.target - point) / connection.distance;
  connection.pdf = CameraPdf(view, connection.direction, connection.distance);
  return connection;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
