// The most that a shot may hold. docs/scenes.md states the same figures.
#pragma once

#include <cstdint>

namespace residua::limits {

// A fuzzer is given small limits, so that it explores the parsers and not the allocator.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
inline constexpr uint64_t kShrink = 1024;
#else
inline constexpr uint64_t kShrink = 1;
#endif

inline constexpr uint64_t kMebibyte = uint64_t{1} << 20;
inline constexpr uint64_t kGibibyte = uint64_t{1} << 30;

inline constexpr uint64_t kFileBytes = 8 * kGibibyte;
inline constexpr uint64_t kJsonBytes = 2 * kGibibyte;
inline constexpr int kJsonNesting = 128;
inline constexpr int kNodeNesting = 10'000;

inline constexpr uint64_t kImageSide = 32'768;
inline constexpr uint64_t kImagePixels = uint64_t{16'384} * 16'384 / kShrink;
inline constexpr uint64_t kAllImageBytes = 64 * kGibibyte / kShrink;

// Of all meshes, each counted once, and then with every instance counted.
inline constexpr uint64_t kTriangles = 250'000'000 / kShrink;
inline constexpr uint64_t kPlacedTriangles = 20'000'000'000 / kShrink;
// Of one mesh. Each of a strand's segments also counts as a triangle.
inline constexpr uint64_t kStrandVertices = 100'000'000 / kShrink;
inline constexpr uint64_t kGrids = 16;
// Of one grid: the numbers that it holds, and the blocks that fit into the box around its own.
inline constexpr uint64_t kGridValues = 500'000'000 / kShrink;
inline constexpr uint64_t kGridBoxBlocks = (uint64_t{1} << 27) / kShrink;
inline constexpr uint64_t kObjects = 4'000'000 / kShrink;
inline constexpr uint64_t kJoints = 65'536;
inline constexpr int kInfluences = 32;
inline constexpr int kUvSets = 16;
inline constexpr int kAttributes = 32;
// Of one graph. A node counts twice more for each bump whose height it feeds.
inline constexpr uint64_t kGraphNodes = 16'384 / (kShrink > 1 ? 32 : 1);
inline constexpr uint64_t kGraphDepth = 512;  // Nodes in a chain of links.
inline constexpr uint64_t kTableRows = 4096;
// A small file must not unpack into a large machine's memory. Geometry and keys may take this
// much, and this many times the size of the files that hold them.
inline constexpr uint64_t kUnpackedBytes = 512 * kMebibyte / kShrink;
inline constexpr uint64_t kUnpackedRatio = 1000;

// These keep the squares of lengths and radiances finite in single precision.
inline constexpr double kCoordinate = 1e15;
inline constexpr float kRadiance = 1e15F;

inline constexpr uint64_t kPictureSide = 16'384;
inline constexpr uint64_t kPicturePixels = uint64_t{16'384} * 8'640;
inline constexpr uint64_t kFrames = 100'000 / kShrink;
inline constexpr int kFrameNumber = 10'000'000;
inline constexpr double kFps = 100'000;
inline constexpr double kShutter = 8;  // In frames.
inline constexpr uint64_t kSamplesPerPixel = uint64_t{1} << 24;
inline constexpr uint64_t kDepth = 1024;

}  // namespace residua::limits
