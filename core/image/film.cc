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
constexpr size_t kRowHeaderBytes = 8;

void PutWord(uint32_t word, std::string& bytes) {
  bytes.append(reinterpret_cast<const char*>(&word), sizeof word);
}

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

uint32_t WordAt(std::string_view bytes, size_t place) {
  uint32_t word = 0;
  std::memcpy(&word, bytes.data() + place * sizeof word, sizeof word);
  return word;
}

// The bytes that the row at the start of `bytes` takes, if its header can be that of row `next` or
// a later one.
absl::StatusOr<size_t> SizeOfRow(std::string_view bytes, FilmShape shape, size_t next) {
  if (bytes.size() < kRowHeaderBytes || WordAt(bytes, 0) < next ||
      WordAt(bytes, 0) >= static_cast<uint32_t>(shape.height) ||
      WordAt(bytes, 1) > ZSTD_compressBound(shape.row_values() * sizeof(float))) {
    return DamagedFilm();
  }
  return kRowHeaderBytes + WordAt(bytes, 1);
}

}  // namespace

struct RowCodec::State {
  template <typename T>
  void Pack(size_t y, std::span<const T> row, std::string& rows) {
    if (std::ranges::all_of(row, [](T value) { return value == 0; })) return;
    if (!packer) packer.reset(ZSTD_createCCtx());
    planes.resize(row.size() * sizeof(float));
    packed.resize(ZSTD_compressBound(planes.size()));
    SplitIntoPlanes(row.data(), row.size(), planes.data());
    const size_t size = ZSTD_compressCCtx(packer.get(), packed.data(), packed.size(), planes.data(),
                                          planes.size(), 1);
    if (ZSTD_isError(size)) throw std::bad_alloc();  // There is room for any result.
    PutWord(y, rows);
    PutWord(size, rows);
    rows.append(packed.data(), size);
  }

  std::unique_ptr<ZSTD_CCtx, size_t (*)(ZSTD_CCtx*)> packer{nullptr, ZSTD_freeCCtx};
  std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> unpacker{nullptr, ZSTD_freeDCtx};
  std::vector<uint8_t> planes;
  std::vector<char> packed;
};

RowCodec::RowCodec() : state_(std::make_unique<State>()) {}
RowCodec::RowCodec(RowCodec&&) noexcept = default;
RowCodec::~RowCodec() = default;

void RowCodec::Pack(size_t y, std::span<const float> row, std::string& rows) {
  state_->Pack(y, row, rows);
}

void RowCodec::Pack(size_t y, std::span<const double> row, std::string& rows) {
  state_->Pack(y, row, rows);
}

absl::Status RowCodec::Unpack(std::string_view packed, std::span<float> row) {
  auto& [packer, unpacker, planes, unused] = *state_;
  if (!unpacker) unpacker.reset(ZSTD_createDCtx());
  if (!unpacker) throw std::bad_alloc();
  planes.resize(row.size_bytes());
  if (ZSTD_decompressDCtx(unpacker.get(), planes.data(), planes.size(),
                          packed.data() + kRowHeaderBytes,
                          packed.size() - kRowHeaderBytes) != planes.size()) {
    return DamagedFilm();
  }
  if (JoinPlanes(planes.data(), row.size(), row.data())) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("row %d of the film has a value that is not finite", WordAt(packed, 0)));
}

absl::StatusOr<FilmShape> ShapeOfFilm(std::string_view bytes) { return TakeShape(bytes); }

absl::Status CheckFilmShape(std::string_view bytes, FilmShape shape) {
  ASSIGN_OR_RETURN(const FilmShape stated, TakeShape(bytes));
  if (stated == shape) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("the film is %dx%d with %d channels, not %dx%d with %d", stated.width,
                      stated.height, stated.channels, shape.width, shape.height, shape.channels));
}

absl::StatusOr<std::vector<std::string_view>> SplitFilm(std::string_view bytes, FilmShape shape) {
  RETURN_IF_ERROR(CheckFilmShape(bytes, shape));
  bytes.remove_prefix(kFilmHeaderBytes);
  std::vector<std::string_view> rows(shape.height);
  for (size_t next = 0; bytes.size() != sizeof kEndOfRows || WordAt(bytes, 0) != kEndOfRows;) {
    ASSIGN_OR_RETURN(const size_t size, SizeOfRow(bytes, shape, next));
    if (size > bytes.size()) return DamagedFilm();
    next = WordAt(bytes, 0) + 1;
    rows[next - 1] = bytes.substr(0, size);
    bytes.remove_prefix(size);
  }
  return rows;
}

std::string JoinFilm(FilmShape shape, std::span<const std::string> rows) {
  size_t size = kFilmHeaderBytes + sizeof kEndOfRows;
  for (const std::string& run : rows) size += run.size();
  std::string bytes;
  bytes.reserve(size);
  for (const uint32_t word : {kFilmMagic, kFilmVersion}) PutWord(word, bytes);
  for (const int side : {shape.width, shape.height, shape.channels}) PutWord(side, bytes);
  for (const std::string& run : rows) bytes += run;
  PutWord(kEndOfRows, bytes);
  return bytes;
}

absl::Status ReadFilmRows(std::string_view bytes, FilmShape shape, const RowUser& use) {
  ASSIGN_OR_RETURN(const std::vector<std::string_view> rows, SplitFilm(bytes, shape));
  RowCodec codec;
  std::vector<float> row(shape.row_values());
  for (size_t y = 0; y < rows.size(); ++y) {
    if (rows[y].empty()) continue;
    RETURN_IF_ERROR(codec.Unpack(rows[y], row));
    use(y, row);
  }
  return absl::OkStatus();
}

absl::Status FilmReader::Add(std::string_view bytes) {
  pending_ += bytes;
  std::string_view rest = pending_;
  if (!started_) {
    if (rest.size() < kFilmHeaderBytes) return absl::OkStatus();
    ASSIGN_OR_RETURN(shape_, TakeShape(rest));
    row_.resize(shape_.row_values());
    started_ = true;
  }
  while (!ended_ && rest.size() >= sizeof kEndOfRows) {
    if (WordAt(rest, 0) == kEndOfRows) {
      ended_ = true;
      rest.remove_prefix(sizeof kEndOfRows);
    } else if (rest.size() < kRowHeaderBytes) {
      break;
    } else {
      ASSIGN_OR_RETURN(const size_t size, SizeOfRow(rest, shape_, next_row_));
      if (size > rest.size()) break;
      RETURN_IF_ERROR(codec_.Unpack(rest.substr(0, size), row_));
      next_row_ = WordAt(rest, 0) + 1;
      use_(next_row_ - 1, row_);
      rest.remove_prefix(size);
    }
  }
  if (ended_ && !rest.empty()) return DamagedFilm();
  pending_.erase(0, pending_.size() - rest.size());
  return absl::OkStatus();
}

absl::Status FilmReader::Finish() const { return ended_ ? absl::OkStatus() : DamagedFilm(); }

std::string EncodeFilm(const Film& film) {
  RowCodec codec;
  const size_t length = film.shape.row_values();
  std::string rows;
  for (int y = 0; y < film.shape.height; ++y) {
    codec.Pack(y, std::span(film.values).subspan(y * length, length), rows);
  }
  return JoinFilm(film.shape, {&rows, 1});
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
  RowCodec codec;
  std::string rows;
  for (int y = 0; y < shape_.height; ++y) codec.Pack(y, std::span<const double>(rows_[y]), rows);
  return JoinFilm(shape_, {&rows, 1});
}

std::string FilmSum::EncodeInParallel() && {
  tbb::enumerable_thread_specific<RowCodec> codecs;
  std::vector<std::string> rows(rows_.size());
  tbb::parallel_for(size_t{0}, rows.size(), [&](size_t y) {
    if (!rows_[y].empty()) codecs.local().Pack(y, std::span<const double>(rows_[y]), rows[y]);
    rows_[y] = std::vector<double>();
  });
  return JoinFilm(shape_, rows);
}

}  // namespace residua
