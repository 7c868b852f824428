#include "core/image/film.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>
#include <zstd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <memory>

#include "absl/strings/str_format.h"
#include "core/base/status.h"

// The encoding, in little-endian 32-bit words: "RFLM", the version, width, height and channels;
// then, for each row that is not all zero, in rising order: its number, the size of its data, and
// the data, a Zstandard frame of the row's floats split into four planes of bytes. A word of all
// ones ends it.

namespace residua {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr uint32_t kFilmMagic = 0x4d4c4652;
constexpr uint32_t kFilmVersion = 1;
constexpr uint32_t kMaxFilmSide = 1 << 16;
constexpr uint32_t kMaxFilmChannels = 256;
constexpr uint64_t kMaxFilmValues = uint64_t{1} << 32;

// These two are written so that the compiler turns them into SIMD code.
template <typename T>
void SplitIntoPlanes(const T* __restrict values, size_t count, uint8_t* __restrict planes) {
  for (size_t plane = 0; plane < 4; ++plane) {
    for (size_t i = 0; i < count; ++i) {
      const auto bits = std::bit_cast<uint32_t>(static_cast<float>(values[i]));
      planes[plane * count + i] = static_cast<uint8_t>(bits >> (8 * plane));
    }
  }
}

// Returns whether all the values are finite.
bool JoinPlanes(const uint8_t* __restrict planes, size_t count, float* __restrict values) {
  constexpr uint32_t kExponent = 0x7f800000;
  uint32_t infinite = 0;
  for (size_t i = 0; i < count; ++i) {
    const uint32_t bits = planes[i] | uint32_t{planes[count + i]} << 8 |
                          uint32_t{planes[2 * count + i]} << 16 |
                          uint32_t{planes[3 * count + i]} << 24;
    values[i] = std::bit_cast<float>(bits);
    infinite |= static_cast<uint32_t>((bits & kExponent) == kExponent);
  }
  return infinite == 0;
}

constexpr uint32_t kEndOfRows = ~0U;

void PutWord(uint32_t word, std::string& bytes) {
  bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
}

// From the encoded rows of consecutive bands.
std::string WholeFilm(FilmShape shape, std::span<const std::string> bands) {
  std::string bytes;
  for (const uint32_t word : {kFilmMagic, kFilmVersion}) PutWord(word, bytes);
  for (const int size : {shape.width, shape.height, shape.channels}) PutWord(size, bytes);
  for (const std::string& band : bands) bytes += band;
  PutWord(kEndOfRows, bytes);
  return bytes;
}

class RowWriter {
 public:
  explicit RowWriter(FilmShape shape)
      : planes_(shape.row_values() * 4), packed_(ZSTD_compressBound(planes_.size())) {}

  template <typename T>
  void Write(uint32_t y, std::span<const T> row, std::string& bytes) {
    if (std::ranges::all_of(row, [](T value) { return value == 0; })) return;
    SplitIntoPlanes(row.data(), row.size(), planes_.data());
    const size_t size = ZSTD_compressCCtx(context_.get(), packed_.data(), packed_.size(),
                                          planes_.data(), planes_.size(), 1);
    PutWord(y, bytes);
    PutWord(size, bytes);
    bytes.append(packed_.data(), size);
  }

 private:
  std::unique_ptr<ZSTD_CCtx, size_t (*)(ZSTD_CCtx*)> context_{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::vector<uint8_t> planes_;
  std::vector<char> packed_;
};

absl::Status DamagedFilm() { return absl::DataLossError("the film is cut off or damaged"); }

absl::StatusOr<uint32_t> TakeWord(std::string_view& bytes) {
  uint32_t word = 0;
  if (bytes.size() < sizeof word) return DamagedFilm();
  std::memcpy(&word, bytes.data(), sizeof word);
  bytes.remove_prefix(sizeof word);
  return word;
}

absl::StatusOr<FilmShape> TakeShape(std::string_view& bytes) {
  std::array<uint32_t, 5> header{};
  for (uint32_t& word : header) {
    ASSIGN_OR_RETURN(word, TakeWord(bytes));
  }
  const auto [magic, version, width, height, channels] = header;
  if (magic != kFilmMagic) return DamagedFilm();
  if (version != kFilmVersion) {
    return absl::FailedPreconditionError(absl::StrFormat(
        "the film has format version %d, and this release reads %d", version, kFilmVersion));
  }
  if (width > kMaxFilmSide || height > kMaxFilmSide || channels > kMaxFilmChannels ||
      uint64_t{width} * height * channels > kMaxFilmValues) {
    return DamagedFilm();
  }
  return FilmShape{static_cast<int>(width), static_cast<int>(height), static_cast<int>(channels)};
}

}  // namespace

absl::StatusOr<FilmShape> ShapeOfFilm(std::string_view bytes) { return TakeShape(bytes); }

absl::Status ReadFilmRows(std::string_view bytes, FilmShape shape,
                          const std::function<void(size_t y, std::span<const float> row)>& use) {
  ASSIGN_OR_RETURN(const FilmShape stated, TakeShape(bytes));
  if (stated != shape) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the film is %dx%d with %d channels, not %dx%d with %d", stated.width,
                        stated.height, stated.channels, shape.width, shape.height, shape.channels));
  }
  const std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> context(ZSTD_createDCtx(),
                                                                   ZSTD_freeDCtx);
  std::vector<float> row(shape.row_values());
  std::vector<uint8_t> planes(row.size() * 4);
  for (uint32_t next = 0;;) {
    ASSIGN_OR_RETURN(const uint32_t y, TakeWord(bytes));
    if (y == kEndOfRows) return bytes.empty() ? absl::OkStatus() : DamagedFilm();
    ASSIGN_OR_RETURN(const uint32_t size, TakeWord(bytes));
    if (y < next || y >= static_cast<uint32_t>(shape.height) || size > bytes.size() ||
        ZSTD_decompressDCtx(context.get(), planes.data(), planes.size(), bytes.data(), size) !=
            planes.size()) {
      return DamagedFilm();
    }
    if (!JoinPlanes(planes.data(), row.size(), row.data())) {
      return absl::InvalidArgumentError(
          absl::StrFormat("row %d of the film has a value that is not finite", y));
    }
    use(y, std::span<const float>(row));
    bytes.remove_prefix(size);
    next = y + 1;
  }
}

std::string EncodeFilm(const Film& film) {
  RowWriter writer(film.shape);
  const size_t length = film.shape.row_values();
  std::string rows;
  for (int y = 0; y < film.shape.height; ++y) {
    writer.Write(y, std::span(film.values).subspan(y * length, length), rows);
  }
  return WholeFilm(film.shape, {&rows, 1});
}

absl::StatusOr<Film> DecodeFilm(std::string_view bytes) {
  ASSIGN_OR_RETURN(const FilmShape shape, ShapeOfFilm(bytes));
  Film film(shape);
  RETURN_IF_ERROR(ReadFilmRows(bytes, shape, [&](size_t y, std::span<const float> row) {
    std::ranges::copy(row, film.values.data() + y * row.size());
  }));
  return film;
}

absl::Status CheckFilm(std::string_view bytes, FilmShape shape) {
  return ReadFilmRows(bytes, shape, [](size_t, std::span<const float>) {});
}

absl::Status FilmSum::AddEncoded(std::string_view bytes) {
  return ReadFilmRows(bytes, shape_, [&](size_t y, std::span<const float> row) {
    double* sum = Row(y);
    for (size_t i = 0; i < row.size(); ++i) sum[i] += row[i];
  });
}

std::string FilmSum::Encode() const {
  RowWriter writer(shape_);
  std::string rows;
  for (int y = 0; y < shape_.height; ++y) writer.Write(y, std::span<const double>(rows_[y]), rows);
  return WholeFilm(shape_, {&rows, 1});
}

std::string FilmSum::EncodeInParallel() const {
  tbb::enumerable_thread_specific<RowWriter> writers(shape_);
  std::vector<std::string> rows(rows_.size());
  tbb::parallel_for(size_t{0}, rows.size(), [&](size_t y) {
    if (!rows_[y].empty()) writers.local().Write(y, std::span<const double>(rows_[y]), rows[y]);
  });
  return WholeFilm(shape_, rows);
}

}  // namespace residua
