#include "core/render/volumes/tracker.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>

#include "core/render/hash.h"

namespace residua {
namespace {

constexpr float kNever = std::numeric_limits<float>::infinity();

// In rays: finding a ray's media, choosing its points, a probe, and a unit of Program::work.
constexpr float kSpanCost = 0.2F;
constexpr float kScatteringCost = 0.8F;
constexpr float kProbeCost = 0.4F;
constexpr float kWorkCost = 1e-3F;

// Below this transmittance tracking goes on by Russian roulette: for the camera's rays, for shadow
// rays, and for the rest.
constexpr float kSureInView = 0.05F;
constexpr float kSureToLight = 0.2F;
constexpr float kSureScattered = 0.5F;
// The camera's rays are probed more often, or most would lose all their light or none.
constexpr float kRateInView = 2;
// A ray that needs more counts as absorbed.
constexpr uint32_t kMostProbes = 1U << 16;

float Peak(glm::vec3 color) {
  return std::max({std::abs(color.r), std::abs(color.g), std::abs(color.b)});
}

float NextNumber(uint32_t& noise) { return ToUnit(Mix(noise += 0x9e3779b9U)); }

template <typename Function>
glm::vec3 OfEachChannel(glm::vec3 color, const Function& function) {
  const float red = function(color.r);
  if (color.r == color.g && color.r == color.b) return glm::vec3(red);
  return {red, function(color.g), function(color.b)};
}

glm::vec3 Transmittance(glm::vec3 optical_depth) {
  return OfEachChannel(optical_depth, [](float depth) {
    return depth == 0 ? 1 : (depth < 80 ? std::exp(-depth) : 0);
  });
}

// The integral of the transmittance over a length: (1 - exp(-sigma l)) / sigma.
glm::vec3 MeanDepth(glm::vec3 extinction, float length) {
  return OfEachChannel(extinction, [length](float sigma) {
    const float depth = sigma * length;
    if (depth < 0.01F) return length * (1 - depth * (0.5F - depth / 6));
    return (depth < 80 ? 1 - std::exp(-depth) : 1) / sigma;
  });
}

bool IsUniform(const Span& span) { return span.medium->graph().is_uniform; }

}  // namespace

// Weighted reservoir sampling. The first offers share one stratified number, which each stretches.
void Collision::Offer(float t, glm::vec3 weight, float worth, shading::Phase its_phase,
                      uint32_t its_object, uint32_t& noise) {
  constexpr int kStratifiedOffers = 3;
  if (!(worth > 0 && worth < kNever)) return;
  const float before = std::exchange(total_, total_ + worth);
  if (++offers_ > 1) {
    const float place = (offers_ <= kStratifiedOffers ? u_ : NextNumber(noise)) * total_;
    u_ = place < before ? place / before : (place - before) / worth;
    if (place < before) return;
  }
  distance = t;
  phase = its_phase;
  object = its_object;
  weight_ = weight;
  worth_ = worth;
}

void Tracker::Begin(const Media& media, const Rays& rays, const Column<float>& length) {
  rays_ = &rays;
  tracks_.clear();
  flights_.clear();
  for (int i = 0; i < rays.count; ++i) {
    spans_.clear();
    FindSpans(media, rays, i, length[i], spans_);
    if (spans_.empty()) continue;
    Flight& flight = flights_.emplace_back();
    flight.ray = i;
    flight.cost = kSpanCost;
    flight.noise = Hash(rays.seed[i], 1);
    flight.entry = kNever;
    flight.first_track = tracks_.size();
    for (const Span& span : spans_) {
      tracks_.push_back({span, kNever});
      flight.entry = std::min(flight.entry, span.from);
    }
    flight.end_track = tracks_.size();
  }
}

void Tracker::FindTransmittance() {
  gathers_ = false;
  for (Flight& flight : flights_) {
    flight.least_through = kSureToLight;
    for (Track& track : TracksOf(flight)) {
      if (!IsUniform(track)) DrawProbe(flight, track, track.from, NextNumber(flight.noise), 0);
    }
  }
  Run();
}

void Tracker::FindScattering(const Lights& lights, std::span<const Wish> wishes) {
  gathers_ = true;
  for (size_t i = 0; i < flights_.size(); ++i) {
    Flight& flight = flights_[i];
    const Wish& wish = wishes[i];
    flight.importance = glm::abs(wish.importance);
    flight.scatters = wish.scatters;
    flight.least_through =
        (rays_->traits[flight.ray] & kInView) != 0 ? kSureInView : kSureScattered;
    flight.scattered = Collision(NextNumber(flight.noise));
    flight.lit = Collision(wish.u_lit);
    if (wish.scatters) Aim(lights, wish, flight);
    // A track's probes must be independent of the other tracks' points.
    const std::span<Track> tracks = TracksOf(flight);
    for (Track& track : tracks) {
      track.aim_is_ahead = track.medium->graph().lobes > 0 && flight.aim.distance >= track.from &&
                           flight.aim.distance <= track.to;
      if (IsUniform(track)) {
        StartUniform(flight, track, wish.u_distance);
      } else {
        DrawProbe(flight, track, track.from,
                  tracks.size() == 1 ? wish.u_distance : NextNumber(flight.noise), 0);
      }
    }
  }
  Run();
}

void Tracker::Aim(const Lights& lights, const Wish& wish, Flight& flight) {
  Stretch ray{rays_->origin.Get(flight.ray), rays_->direction.Get(flight.ray), kNever, 0};
  bool varies = false;
  for (const Track& track : TracksOf(flight)) {
    if (track.medium->graph().lobes == 0) continue;
    ray.from = std::min(ray.from, track.from);
    ray.to = std::max(ray.to, track.to);
    varies |= !IsUniform(track);
  }
  if (ray.from >= ray.to) return;
  flight.cost += kScatteringCost;
  if (wish.by_lamp) {
    flight.aim = AimAtLamp(lights, ray, wish.u_lamp, wish.u_aim, Mix(flight.noise));
  } else if (varies) {
    flight.aim = AimEvenly(ray, wish.u_aim);
  }
}

// Chooses one point, by the transmittance of a channel that is chosen by what it will gather.
void Tracker::StartUniform(Flight& flight, Track& track, float u) {
  const shading::BoundVolume& graph = track.medium->graph();
  const shading::Coefficients own = track.medium->uniform();
  const bool is_alone = TracksOf(flight).size() == 1;
  glm::vec3 gathered = is_alone ? glm::vec3(0) : own.emission();
  for (int lobe = 0; flight.scatters && lobe < graph.lobes; ++lobe)
    gathered += own.scattering(lobe);
  if (!graph.emits && gathered == glm::vec3(0)) return;

  const glm::vec3 depths = MeanDepth(own.extinction(), track.to - track.from);
  if (is_alone) flight.emitted = own.emission() * depths;
  gathered *= flight.importance;
  const glm::vec3 shares = gathered * depths;
  const float total = shares.r + shares.g + shares.b;
  if (!(total > 0)) return;
  track.mixture = gathered / total;
  int channel = 0;
  if (depths.r != depths.g || depths.r != depths.b) {
    for (u *= total; channel < 2 && u >= shares[channel]; ++channel) u -= shares[channel];
    u = shares[channel] > 0 ? std::min(u / shares[channel], 1 - 0x1p-24F) : 0;
  }
  const float depth = u * depths[channel];
  const float lost = std::min(depth * own.extinction()[channel], 1 - 0x1p-24F);
  const float stretch = lost < 0.01F ? 1 + lost * (0.5F + lost / 3) : -std::log(1 - lost) / lost;
  track.next = std::min(track.from + depth * stretch, track.to);
}

// Sets the track's next probe after `t`. `least_rate` holds to the end of the cell.
void Tracker::DrawProbe(Flight& flight, Track& track, float t, float u, float least_rate) {
  const glm::vec3 origin = rays_->origin.Get(flight.ray);
  const glm::vec3 direction = rays_->direction.Get(flight.ray);
  const glm::vec3 inverse = 1.0F / direction;
  const float factor = (rays_->traits[flight.ray] & kInView) != 0 ? kRateInView : 1;
  float depth = -std::log(1 - u);
  while (t < track.to) {
    const Majorants::Cell cell = track.medium->majorants().CellAt(origin, direction, inverse, t);
    const float end = std::min(cell.end, track.to);
    track.rate = std::max(factor * cell.rate, std::exchange(least_rate, 0));
    if (flight.aim.distance >= t) track.rate_at_aim = track.rate;
    if (const float within = track.rate * (end - t); depth >= within) {
      depth -= within;
      t = end;
    } else {
      track.next = t + depth / track.rate;
      return;
    }
  }
  track.next = kNever;
}

glm::vec3 Tracker::ThroughUniform(const Flight& flight, float t) {
  glm::vec3 depth(0);
  for (const Track& track : TracksOf(flight)) {
    if (!IsUniform(track) || t <= track.from) continue;
    depth += track.medium->uniform().extinction() * (std::min(t, track.to) - track.from);
  }
  return Transmittance(depth);
}

// Light sampling has two ways to a point, the track's own with `pdf` and the aim, which it weighs
// by the balance heuristic.
void Tracker::Gather(Flight& flight, const Track& track, float t, float pdf, bool at_aim,
                     shading::Coefficients there) {
  const glm::vec3 of_uniform = ThroughUniform(flight, t);
  const bool is_alone = TracksOf(flight).size() == 1;
  if (IsUniform(track)) {
    pdf = glm::dot(track.mixture,
                   is_alone ? of_uniform : Transmittance(there.extinction() * (t - track.from)));
  }
  const glm::vec3 through = flight.through * of_uniform;
  const bool is_own = !at_aim && pdf > 0;
  if (is_own && !(IsUniform(track) && is_alone)) flight.emitted += through * there.emission() / pdf;
  const float either = pdf + flight.aim.Pdf(t);
  const uint32_t object = track.medium->object();
  for (int lobe = 0; flight.scatters && lobe < track.medium->graph().lobes; ++lobe) {
    const glm::vec3 weight = through * there.scattering(lobe);
    const float worth = glm::dot(glm::abs(weight), flight.importance);
    const shading::Phase phase = there.phase(lobe);
    if (is_own) flight.scattered.Offer(t, weight / pdf, worth / pdf, phase, object, flight.noise);
    flight.lit.Offer(t, weight / either, worth / either * flight.aim.Nearness(t), phase, object,
                     flight.noise);
  }
}

// Goes through the flight's points in order, up to one that needs a graph.
void Tracker::Advance(uint32_t index) {
  Flight& flight = flights_[index];
  while (flight.through != glm::vec3(0)) {
    Waiting first{.flight = index, .distance = kNever};
    for (uint32_t i = flight.first_track; i < flight.end_track; ++i) {
      const Track& track = tracks_[i];
      const bool at_aim = track.aim_is_ahead && flight.aim.distance <= track.next;
      const float t = at_aim ? flight.aim.distance : track.next;
      if (t < first.distance) first = {track.medium, index, i, t, at_aim};
    }
    if (first.distance == kNever) break;
    Track& track = tracks_[first.track];
    track.aim_is_ahead &= !first.at_aim;
    if (!IsUniform(track)) return waiting_.push_back(first);
    if (!first.at_aim) track.next = kNever;
    Gather(flight, track, first.distance, 0, first.at_aim, track.medium->uniform());
  }
  flight.through *= ThroughUniform(flight, kNever);
}

void Tracker::Absorb(const Waiting& probe, shading::Coefficients there) {
  Flight& flight = flights_[probe.flight];
  Track& track = tracks_[probe.track];
  if (gathers_) {
    Gather(flight, track, probe.distance, probe.at_aim ? track.rate_at_aim : track.rate,
           probe.at_aim, there);
  }
  if (probe.at_aim) return;
  flight.through *= 1.0F - there.extinction() / track.rate;
  const float left = Peak(flight.through * ThroughUniform(flight, probe.distance));
  if (const float survival = left / flight.least_through; survival < 1) {
    flight.through = NextNumber(flight.noise) < survival ? flight.through / survival : glm::vec3(0);
  }
  if (++flight.probes > kMostProbes) flight.through = glm::vec3(0);
  if (flight.through == glm::vec3(0)) return;
  // The rate may depend on what the ray has met so far. So one that proves too low is raised.
  DrawProbe(flight, track, probe.distance, NextNumber(flight.noise), Peak(there.extinction()));
}

void Tracker::Run() {
  for (uint32_t i = 0; i < flights_.size(); ++i) Advance(i);
  while (!waiting_.empty()) {
    running_.swap(waiting_);
    waiting_.clear();
    if (!std::ranges::is_sorted(running_, {}, &Waiting::medium)) {
      std::ranges::sort(running_, {}, &Waiting::medium);
    }
    for (size_t first = 0; first < running_.size(); first += probes_.size()) {
      const Medium& medium = *running_[first].medium;
      probes_.clear();
      for (size_t i = first; i < running_.size() && running_[i].medium == &medium; ++i) {
        const int ray = flights_[running_[i].flight].ray;
        const glm::vec3 direction = rays_->direction.Get(ray);
        probes_.push_back({rays_->origin.Get(ray) + direction * running_[i].distance, -direction,
                           running_[i].distance, rays_->traits[ray]});
      }
      const shading::Program& program = gathers_ ? medium.graph().all : medium.graph().extinction;
      outputs_.resize(probes_.size() * program.outputs.size());
      medium.Run(program, probes_, outputs_.data());
      for (size_t i = 0; i < probes_.size(); ++i) {
        const Waiting& probe = running_[first + i];
        flights_[probe.flight].cost += kProbeCost + kWorkCost * program.work;
        Absorb(probe, shading::Coefficients(&outputs_[i * program.outputs.size()]));
        Advance(probe.flight);
      }
    }
  }
}

float Attenuate(const Media& media, const Rays& rays, const Column<float>& length, Column3& weight,
                Column<float>* cost) {
  thread_local Tracker tracker;
  tracker.Begin(media, rays, length);
  tracker.FindTransmittance();
  float total = 0;
  for (const Tracker::Flight& flight : tracker.flights()) {
    weight.Set(flight.ray, weight.Get(flight.ray) * flight.through);
    total += flight.cost;
    if (cost != nullptr) (*cost)[flight.ray] += flight.cost;
  }
  return total;
}

}  // namespace residua
