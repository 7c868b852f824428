// Follows a batch of rays through media: what they let through, what they emit, and where they
// scatter. docs/bodies.md has the estimator.
//
// Each medium on a ray is a track of its own, and extinctions add. A uniform one has Beer's law.
// One that varies is probed at random points, at the rate of its majorants, and each probe takes
// its share off the transmittance (ratio tracking: Novak, Selle and Jarosz 2014):
//   T = exp(-sum of sigma_t l)  prod_i (1 - sigma_t(x_i) / rate(x_i))
// The rays advance a probe at a time together, so that graphs run on packets.
#pragma once

#include "core/render/volumes/lamp_aim.h"
#include "core/render/volumes/spans.h"

namespace residua {

// One of the points at which a ray may scatter, chosen by its weight. It stands for them all.
class Collision {
 public:
  explicit Collision(float u = 0) : u_(u) {}

  // `worth` decides its chance.
  void Offer(float t, glm::vec3 weight, float worth, shading::Phase phase, uint32_t object,
             uint32_t& noise);

  // The transmittance times the scattering coefficient, over the pdf. Zero if there is none.
  glm::vec3 weight() const { return total_ > 0 ? weight_ * (total_ / worth_) : glm::vec3(0); }

  float distance = 0;
  shading::Phase phase;
  uint32_t object = kNoObject;

 private:
  glm::vec3 weight_{0};
  float worth_ = 0;
  float total_ = 0;
  float u_;
  int offers_ = 0;
};

class Tracker {
 public:
  // What a path brings to its ray. Without one, only the transmittance is found.
  struct Wish {
    glm::vec3 importance;  // Its throughput.
    bool scatters;
    bool by_lamp;  // Whether its light sample will be of a lamp.
    float u_distance, u_lamp, u_aim, u_lit;
  };

  // A ray that runs through some medium.
  struct Flight {
    int ray = 0;
    glm::vec3 through{1};
    glm::vec3 emitted{0};
    Collision scattered;  // For the path to go on from.
    Collision lit;        // For light sampling.
    LampAim aim;
    float entry = 0;  // The distance to the first medium.
    float cost = 0;   // In rays.

   private:
    friend class Tracker;
    glm::vec3 importance{0};
    bool scatters = false;
    float least_through = 0;
    uint32_t first_track = 0, end_track = 0;
    uint32_t noise = 0;
    uint32_t probes = 0;
  };

  // Makes a flight of each ray that meets a medium within its length.
  void Begin(const Media& media, const Rays& rays, const Column<float>& length);
  std::span<const Flight> flights() const { return flights_; }

  // Either, after Begin. There is a wish for each flight.
  void FindTransmittance();
  void FindScattering(const Lights& lights, std::span<const Wish> wishes);

 private:
  struct Track : Span {
    float next = 0;  // The distance of its next probe.
    float rate = 0;  // There.
    float rate_at_aim = 0;
    bool aim_is_ahead = false;
    // Of a uniform one: its pdf is dot(mixture, exp(-sigma_t (t - from))).
    glm::vec3 mixture{0};
  };
  struct Waiting {
    const Medium* medium;
    uint32_t flight, track;
    float distance;
    bool at_aim;
  };

  std::span<Track> TracksOf(const Flight& flight) {
    return std::span(tracks_).subspan(flight.first_track, flight.end_track - flight.first_track);
  }
  void Aim(const Lights& lights, const Wish& wish, Flight& flight);
  void StartUniform(Flight& flight, Track& track, float u);
  void DrawProbe(Flight& flight, Track& track, float t, float u, float least_rate);
  glm::vec3 ThroughUniform(const Flight& flight, float t);
  void Gather(Flight& flight, const Track& track, float t, float pdf, bool at_aim,
              shading::Coefficients there);
  void Advance(uint32_t index);
  void Absorb(const Waiting& probe, shading::Coefficients there);
  void Run();

  const Rays* rays_ = nullptr;
  bool gathers_ = false;
  std::vector<Span> spans_;
  std::vector<Track> tracks_;
  std::vector<Flight> flights_;
  std::vector<Waiting> waiting_, running_;
  std::vector<Probe> probes_;
  std::vector<float> outputs_;
};

// Multiplies each ray's weight by what the media let through within its length, and adds what that
// cost to `cost` if it is given. Returns the cost of all.
float Attenuate(const Media& media, const Rays& rays, const Column<float>& length, Column3& weight,
                Column<float>* cost = nullptr);

}  // namespace residua
