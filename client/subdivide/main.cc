// Subdivides meshes for the USD exporter, whose geometry/subdivision.py is the other end.
//
// It answers each request on standard input until that ends. Both are made of arrays, each a uint64
// count of bytes and then int32 or float32 numbers:
//
//   request: the header, the arrays of a Cage in their order, and its primvars
//   answer:  {1}, then corners, parents, normals and primvars; or {0} for a refused topology
//   primvar: {interpolation}, values of four numbers each, indices
#include <opensubdiv/far/error.h>

#include <cstdint>
#include <cstdio>
#include <string_view>

#include "client/subdivide/refine.h"

namespace residua::subdivide {
namespace {

namespace sdc = OpenSubdiv::Sdc;

// The exporter names it on the command line.
constexpr std::string_view kProtocol = "--protocol=1";

// The rules are numbered as OpenSubdiv's enums are.
struct Header {
  int levels;
  int primvars;
  int scheme;
  int boundary;
  int face_varying;
  int triangles;
};

template <typename T>
bool Read(std::vector<T>& list) {
  uint64_t bytes = 0;
  if (std::fread(&bytes, sizeof(bytes), 1, stdin) != 1 || bytes % sizeof(T) != 0) return false;
  list.resize(bytes / sizeof(T));
  return list.empty() || std::fread(list.data(), bytes, 1, stdin) == 1;
}

template <typename T>
void Write(const std::vector<T>& list) {
  const uint64_t bytes = list.size() * sizeof(T);
  std::fwrite(&bytes, sizeof(bytes), 1, stdout);
  if (bytes > 0) std::fwrite(list.data(), bytes, 1, stdout);
}

void Write(const Primvar& primvar) {
  Write(std::vector{primvar.interpolation});
  Write(primvar.values);
  Write(primvar.indices);
}

std::optional<Cage> ReadCage(const Header& header) {
  Cage cage{.scheme = static_cast<sdc::SchemeType>(header.scheme)};
  using Options = sdc::Options;
  cage.options.SetVtxBoundaryInterpolation(
      static_cast<Options::VtxBoundaryInterpolation>(header.boundary));
  cage.options.SetFVarLinearInterpolation(
      static_cast<Options::FVarLinearInterpolation>(header.face_varying));
  cage.options.SetTriangleSubdivision(static_cast<Options::TriangleSubdivision>(header.triangles));
  if (!(Read(cage.counts) && Read(cage.corners) && Read(cage.crease_pairs) &&
        Read(cage.crease_sharpnesses) && Read(cage.sharp_points) && Read(cage.point_sharpnesses) &&
        Read(cage.holes))) {
    return std::nullopt;
  }
  for (int i = 0; i < header.primvars; ++i) {
    Primvar& primvar = cage.primvars.emplace_back();
    std::vector<Primvar::Interpolation> kind;
    if (!(Read(kind) && kind.size() == 1 && Read(primvar.values) && Read(primvar.indices))) {
      return std::nullopt;
    }
    primvar.interpolation = kind[0];
  }
  return cage;
}

int Serve() {
  // OpenSubdiv would print these among the answers.
  OpenSubdiv::Far::SetWarningCallback([](const char* /*text*/) {});
  OpenSubdiv::Far::SetErrorCallback(
      [](OpenSubdiv::Far::ErrorType /*type*/, const char* /*text*/) {});
  for (std::vector<Header> header; Read(header);) {
    const std::optional<Cage> cage = header.size() == 1 ? ReadCage(header[0]) : std::nullopt;
    if (!cage) return 2;
    const std::optional<Refined> refined = Refine(*cage, header[0].levels);
    Write(std::vector{refined ? 1 : 0});
    if (refined) {
      Write(refined->corners);
      Write(refined->parents);
      Write(refined->normals);
      for (const Primvar& primvar : refined->primvars) Write(primvar);
    }
    if (std::fflush(stdout) != 0) return 1;
  }
  return 0;
}

}  // namespace
}  // namespace residua::subdivide

int main(int count, char** arguments) {
  if (count == 2 && arguments[1] == residua::subdivide::kProtocol) {
    return residua::subdivide::Serve();
  }
  std::fputs("residua-subdivide is run by the USD exporter of the same release.\n", stderr);
  return 2;
}
