// What training keeps of its samples.
#pragma once

#include "core/render/guiding/training_log.h"

namespace residua {

// Over one region's samples of one kind. With w a sample's weight, and Y the light that it finds
// for each unit of weight, each but `count` estimates the sum of w times what its comment says.
struct SampleSums {
  void Add(const SampleSums& other);

  double count = 0;
  double weight = 0;              // 1.
  double first_weight = 0;        // 1 where the camera sees the vertex, and else 0.
  double light = 0;               // Y.
  double rays = 0;                // The cost of a sample that is traced, with all that it leads to.
  BinValues squares{};            // Y^2 in each bin, had there been no warp.
  double unwarped_squares = 0;    // The same of the samples that are in no bin.
  double unshadowed_squares = 0;  // Y^2 of light samples, had there been no shadows.
};

struct RegionSums {
  SampleSums light, bounce;
};

struct TrainingSums {
  void Add(TrainingLog log);

  std::vector<RegionSums> regions;
  double paths = 0;
  double rays = 0;
  // Of the camera's hits.
  double importance = 0;
  double hits = 0;
};

}  // namespace residua
