// A test for bias: whether pictures that should be zero on average are, block by block.
#pragma once

#include <cmath>
#include <vector>

#include "core/image/film.h"

namespace residua {

class ZTest {
 public:
  // A grid of `blocks` each way in each channel, and the whole picture.
  explicit ZTest(int blocks = 4)
      : blocks_(blocks), sums_(3 * blocks * blocks + 1), squares_(sums_.size()) {}

  // One for each seed: an estimate less another of the same thing.
  void Add(const Film& difference) {
    const FilmShape shape = difference.shape;
    std::vector<double> means(sums_.size());
    for (int pixel = 0; pixel < static_cast<int>(shape.pixels()); ++pixel) {
      const int block = pixel / shape.width * blocks_ / shape.height * blocks_ +
                        pixel % shape.width * blocks_ / shape.width;
      for (int c = 0; c < 3; ++c) {
        means[3 * block + c] += difference.at(pixel)[c];
        means.back() += difference.at(pixel)[c];
      }
    }
    for (size_t i = 0; i < means.size(); ++i) {
      sums_[i] += means[i];
      squares_[i] += means[i] * means[i];
    }
    ++seeds_;
  }

  // The largest distance of a block's mean from zero, in standard errors.
  double WorstZ() const {
    double worst = 0;
    for (size_t i = 0; i < sums_.size(); ++i) {
      const double variance = (squares_[i] - sums_[i] * sums_[i] / seeds_) / (seeds_ - 1);
      if (sums_[i] != 0) worst = std::max(worst, std::abs(sums_[i]) / std::sqrt(variance * seeds_));
    }
    return worst;
  }

  // What an unbiased estimator's worst block exceeds once in a thousand tests: corrected for the
  // number of blocks, and for a variance that is itself estimated from few seeds.
  double Threshold() const {
    const double chance = 1e-3 / static_cast<double>(sums_.size());
    double z = 3;
    while (std::erfc(z / std::sqrt(2.0)) > chance) z += 0.01;
    const double freedom = seeds_ - 1;
    return std::sqrt(freedom * std::expm1(z * z * (freedom - 1.5) / std::pow(freedom - 1, 2)));
  }

  bool FindsBias() const { return !(WorstZ() <= Threshold()); }

 private:
  int blocks_;
  std::vector<double> sums_;
  std::vector<double> squares_;
  double seeds_ = 0;
};

}  // namespace residua
