// A test for bias that also proves that it would have seen one.
#pragma once

#include <gtest/gtest.h>

#include <functional>

#include "tests/support/measure.h"
#include "tests/support/z_test.h"

namespace residua {

// An independent picture for each seed.
using Estimate = std::function<Film(int seed)>;

// Keeps the reference's pictures, which cost the most, for several estimates of the same thing.
class BiasCheck {
 public:
  explicit BiasCheck(Estimate reference) : reference_(std::move(reference)) {}

  // Adds seeds until the estimate would be caught if it were too large by the share `error`, and
  // also if it were too small. It fails if it never gets that sharp, or if it finds a bias and
  // finds it again with fresh seeds: among hundreds of checks, one false alarm is likely. The
  // second try has many more, since a block looks biased until its rare paths have been found.
  testing::AssertionResult Passes(const Estimate& estimate, float error = 0.05F) {
    int seed = 0;
    ZTest test;
    for (const int fewest_seeds : {16, 160}) {
      if (!Sharpen(estimate, error, fewest_seeds, seed, test)) {
        return testing::AssertionFailure() << "too noisy to show an error of " << error;
      }
      if (!test.FindsBias()) return testing::AssertionSuccess();
    }
    return testing::AssertionFailure()
           << "biased: z is " << test.WorstZ() << " after " << seed << " seeds";
  }

 private:
  // Fills `test` from `seed` on. Returns whether it got sharp, or found a glaring bias before.
  bool Sharpen(const Estimate& estimate, float error, int fewest_seeds, int& seed, ZTest& test) {
    constexpr int kMostSeeds = 4096;
    ZTest larger;
    ZTest smaller;
    test = ZTest();
    for (int count = 1; count <= kMostSeeds; ++count) {
      if (seed == std::ssize(references_)) references_.push_back(reference_(seed));
      const Film& reference = references_[seed];
      const Film film = estimate(seed++);
      test.Add(Plus(reference, film, -1));
      larger.Add(Plus(reference, film, -1 - error));
      smaller.Add(Plus(reference, film, -1 + error));
      if (count < fewest_seeds) continue;
      if (larger.FindsBias() && smaller.FindsBias()) return true;
      if (test.WorstZ() > 1.5 * test.Threshold()) return true;
    }
    return false;
  }

  Estimate reference_;
  std::vector<Film> references_;
};

// The second frame of `shot` less the first, by plain path tracing with the same random numbers.
inline Estimate PlainDifference(const std::shared_ptr<const Shot>& shot, double samples) {
  return [=, runner = std::make_shared<PassRunner>(shot)](int seed) {
    const auto& frames = shot->settings().frames();
    return Plus(runner->Plain(frames[1], samples, seed), runner->Plain(frames[0], samples, seed),
                -1);
  };
}

// The same by an estimator, with `paths` of each technique for each pixel.
inline Estimate Residual(const std::shared_ptr<const Shot>& shot, v1::Estimator estimator,
                         const std::vector<double>& paths) {
  constexpr int kOtherSeeds = 1 << 20;
  return [=, runner = std::make_shared<PassRunner>(shot)](int seed) {
    const auto& frames = shot->settings().frames();
    return runner->Run(
        runner->ResidualPass(frames[0], frames[1], estimator, paths, kOtherSeeds + seed));
  };
}

}  // namespace residua
