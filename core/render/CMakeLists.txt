find_package(embree 3 REQUIRED)
find_package(hwy REQUIRED)

residua_library(residua_render
  SOURCES distribution.cc group.cc light_tree.cc lights.cc look.cc part.cc sheen_albedo.cc sky.cc
          texture.cc world.cc
  PUBLIC residua_scene residua_proto hwy::hwy
  PRIVATE embree TBB::tbb)
set_target_properties(residua_render PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

residua_simd_library(residua_kernel
  SOURCES simd/bsdf.cc simd/casting.cc simd/kernel.cc simd/light_sampling.cc simd/paths.cc
          simd/surface.cc
  PUBLIC residua_render)
