#include "core/image/film.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <limits>

namespace residua {
namespace {

Film Ramp(FilmShape shape) {
  Film film(shape);
  for (size_t i = 0; i < film.values.size(); ++i) film.values[i] = static_cast<float>(i) - 7.25F;
  return film;
}

TEST(Film, EncodingLosesNothing) {
  EXPECT_TRUE(rc::check([] {
    Film film({*rc::gen::inRange(1, 9), *rc::gen::inRange(1, 9), *rc::gen::inRange(1, 5)});
    for (float& value : film.values) {
      if (*rc::gen::arbitrary<bool>()) value = *rc::gen::arbitrary<float>();
    }
    const auto decoded = DecodeFilm(EncodeFilm(film));
    RC_ASSERT(decoded.ok());
    RC_ASSERT(decoded->shape == film.shape);
    RC_ASSERT(decoded->values == film.values);
  }));
}

TEST(Film, ZeroRowsTakeNoRoom) { EXPECT_LT(EncodeFilm(Film({1920, 1080, 3})).size(), 32U); }

TEST(Film, EveryCutIsNoticed) {
  const Film film = Ramp({4, 3, 3});
  const std::string bytes = EncodeFilm(film);
  EXPECT_TRUE(CheckFilm(bytes, film.shape).ok());
  for (size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_FALSE(CheckFilm(bytes.substr(0, size), film.shape).ok()) << size;
  }
}

TEST(Film, WrongShapeAndNonFiniteValuesAreRefused) {
  Film film = Ramp({4, 3, 3});
  EXPECT_FALSE(CheckFilm(EncodeFilm(film), {3, 4, 3}).ok());
  film.values[5] = std::numeric_limits<float>::infinity();
  EXPECT_FALSE(CheckFilm(EncodeFilm(film), film.shape).ok());
}

TEST(FilmSum, AddsFilmsAndPixels) {
  const Film film = Ramp({4, 3, 3});
  FilmSum sum(film.shape);
  ASSERT_TRUE(sum.AddEncoded(EncodeFilm(film)).ok());
  ASSERT_TRUE(sum.AddEncoded(EncodeFilm(film)).ok());
  sum.at(5)[1] += 1;
  EXPECT_EQ(FilmSum(sum).EncodeInParallel(), sum.Encode());
  const Film total = *DecodeFilm(sum.Encode());
  EXPECT_EQ(total.at(5)[1], 2 * film.at(5)[1] + 1);
  EXPECT_EQ(total.at(11)[2], 2 * film.at(11)[2]);
}

}  // namespace
}  // namespace residua
