// The short cuts of sums and merges give the bytes of the long way.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <map>
#include <random>

#include "core/image/task_sum.h"
#include "core/plan/merge.h"

namespace residua {
namespace {

// Noise, in about half of the rows.
std::string SparseFilm(FilmShape shape, std::minstd_rand& random) {
  Film film(shape);
  for (size_t start = 0; start < film.values.size(); start += shape.row_values()) {
    if (random() % 2 == 0) continue;
    for (float& value : std::span(film.values).subspan(start, shape.row_values())) {
      value = std::uniform_real_distribution<float>(-1, 1)(random);
    }
  }
  return EncodeFilm(film);
}

TEST(TaskSum, GivesTheBytesOfASumOfWholeFilms) {
  EXPECT_TRUE(rc::check([](uint32_t seed) {
    std::minstd_rand random(seed);
    const FilmShape shape{5, 7, 3};
    TaskSum quick(shape);
    FilmSum plain(shape);
    for (uint32_t tasks = random() % 5; tasks > 0; --tasks) {
      const std::string film = SparseFilm(shape, random);
      RC_ASSERT(quick.Add(film).ok() && plain.AddEncoded(film).ok());
    }
    RC_ASSERT(std::move(quick).Finish() == plain.Encode());
  }));
}

TEST(FilmReader, ReadsAFilmHoweverItIsCutAndRefusesOneThatIsCutOff) {
  EXPECT_TRUE(rc::check([](uint32_t seed) {
    std::minstd_rand random(seed);
    const std::string bytes = SparseFilm({5, 7, 3}, random);
    Film film({5, 7, 3});
    FilmReader reader(
        [&](size_t y, std::span<const float> row) { std::ranges::copy(row, film.at(5 * y)); });
    for (size_t sent = 0, size = 0; sent < bytes.size(); sent += size) {
      RC_ASSERT(!reader.Finish().ok());
      size = 1 + random() % 90;
      RC_ASSERT(reader.Add(std::string_view(bytes).substr(sent, size)).ok());
    }
    RC_ASSERT(reader.Finish().ok());
    RC_ASSERT(EncodeFilm(film) == bytes);
    RC_ASSERT(!reader.Add("more").ok());
  }));
}

TEST(RunMerges, GivesTheBytesOfOneMergeAtATime) {
  EXPECT_TRUE(rc::check([](uint32_t seed) {
    std::minstd_rand random(seed);
    std::map<uint32_t, std::string> films;
    for (const uint32_t id : {1, 2, 3}) films[id] = SparseFilm({5, 7, 3}, random);
    const std::string weights = SparseFilm({3, 4, 2}, random);
    std::vector<v1::Merge> merges(6);
    for (uint32_t id = 4; v1::Merge & merge : merges) {
      merge.set_id(id);
      merge.add_inputs(id - 1);
      merge.add_inputs(1 + random() % 3);
      merge.set_stacks(id == 9);
      for (int i = 0; id == 7 && i < 6; ++i) merge.add_tints(static_cast<float>(random() % 4));
      merge.set_cell_size(2);
      if (id++ % 2 == 0) merge.add_blobs();
    }
    const MergeSources sources{[&](uint32_t id) { return std::string_view(films.at(id)); },
                               [&](const std::string&) { return std::string_view(weights); }};
    const std::vector<std::string> fused = RunMerges(merges, {{5, 9}}, sources).value();
    for (const v1::Merge& merge : merges) {
      films[merge.id()] = RunMerges({&merge, 1}, {{merge.id()}}, sources).value()[0];
    }
    RC_ASSERT(fused == std::vector({films[5], films[9]}));
  }));
}

TEST(RunMerges, WeighsEachCellOfEachInput) {
  Film input({4, 2, 1});
  input.values = {1, 2, 3, 4, 5, 6, 7, 8};
  Film weights({2, 1, 2});
  weights.values = {1, 2, 0, -1};
  const std::string films[] = {EncodeFilm(input), EncodeFilm(weights)};
  v1::Merge merge;
  merge.set_id(2);
  merge.add_inputs(1);
  merge.add_inputs(1);
  merge.add_blobs();
  merge.set_cell_size(2);
  const auto merged = RunMerges({&merge, 1}, {{2}},
                                {[&](uint32_t) { return std::string_view(films[0]); },
                                 [&](const std::string&) { return std::string_view(films[1]); }});
  EXPECT_EQ(DecodeFilm(merged.value()[0])->values,
            (std::vector<float>{3, 6, -3, -4, 15, 18, -7, -8}));
}

}  // namespace
}  // namespace residua
