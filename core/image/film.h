// Pixel buffers, and the compressed form in which they travel and are stored.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace residua {

struct FilmShape {
  int width = 0;
  int height = 0;
  int channels = 3;

  size_t pixels() const { return static_cast<size_t>(width) * height; }
  size_t row_values() const { return static_cast<size_t>(width) * channels; }
  bool operator==(const FilmShape&) const = default;
};

// Rows from the top, channels interleaved. In a picture the first three are linear Rec. 709.
struct Film {
  Film() = default;
  explicit Film(FilmShape shape) : shape(shape), values(shape.pixels() * shape.channels) {}

  float* at(size_t pixel) { return &values[pixel * shape.channels]; }
  const float* at(size_t pixel) const { return &values[pixel * shape.channels]; }

  FilmShape shape;
  std::vector<float> values;
};

// The encoding is lossless, has a version, and leaves out what is zero.
std::string EncodeFilm(const Film& film);
absl::StatusOr<Film> DecodeFilm(std::string_view bytes);

// From the first kFilmHeaderBytes.
inline constexpr size_t kFilmHeaderBytes = 20;
absl::StatusOr<FilmShape> ShapeOfFilm(std::string_view bytes);
// Fails unless the film says that it has this shape.
absl::Status CheckFilmShape(std::string_view bytes, FilmShape shape);

using RowUser = std::function<void(size_t y, std::span<const float> row)>;

// Calls `use` for each row that is not all zero, from the top. Fails as CheckFilm does.
absl::Status ReadFilmRows(std::string_view bytes, FilmShape shape, const RowUser& use);

// Fails unless `bytes` is a whole film of this shape whose values are all finite.
absl::Status CheckFilm(std::string_view bytes, FilmShape shape);

// Each row is packed by itself, so rows can be worked on apart. One codec is for one thread.
class RowCodec {
 public:
  RowCodec();
  RowCodec(RowCodec&&) noexcept;
  ~RowCodec();

  // Appends the row as a film holds it, or nothing if it is all zero.
  void Pack(size_t y, std::span<const float> row, std::string& rows);
  void Pack(size_t y, std::span<const double> row, std::string& rows);

  // `packed` is one of SplitFilm's rows, and not an empty one.
  absl::Status Unpack(std::string_view packed, std::span<float> row);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// The packed rows of a film of this shape. Those that are all zero are empty.
absl::StatusOr<std::vector<std::string_view>> SplitFilm(std::string_view bytes, FilmShape shape);

// From runs of packed rows, from the top.
std::string JoinFilm(FilmShape shape, std::span<const std::string> rows);

// As ReadFilmRows, for a film that arrives in pieces. It holds one row at a time.
class FilmReader {
 public:
  explicit FilmReader(RowUser use) : use_(std::move(use)) {}

  absl::Status Add(std::string_view bytes);
  // Fails unless the film has ended.
  absl::Status Finish() const;

  // Known from the first row on.
  FilmShape shape() const { return shape_; }

 private:
  RowUser use_;
  RowCodec codec_;
  FilmShape shape_;
  std::string pending_;
  std::vector<float> row_;
  size_t next_row_ = 0;
  bool started_ = false;
  bool ended_ = false;
};

// A sum in double precision that holds only the rows that were added to. The order of the terms
// decides the last bits, so callers add in a fixed order.
class FilmSum {
 public:
  explicit FilmSum(FilmShape shape) : shape_(shape), rows_(shape.height) {}

  // The channels of one pixel.
  double* at(uint32_t pixel) { return at(pixel % shape_.width, pixel / shape_.width); }
  // Threads may work on different rows at once.
  double* at(size_t x, size_t y) { return Row(y) + x * shape_.channels; }

  absl::Status AddEncoded(std::string_view bytes);

  // As EncodeFilm does.
  std::string Encode() const;
  // The same bytes, on the threads of the calling TBB arena. It frees each row as it goes.
  std::string EncodeInParallel() &&;

 private:
  double* Row(size_t y) {
    if (rows_[y].empty()) rows_[y].resize(shape_.row_values());
    return rows_[y].data();
  }

  FilmShape shape_;
  std::vector<std::vector<double>> rows_;
};

}  // namespace residua
