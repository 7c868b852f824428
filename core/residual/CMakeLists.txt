add_subdirectory(dynamic_paths)

residua_simd_library(residua_estimators
  SOURCES simd/camera_walk.cc simd/change_walk.cc simd/crossing.cc simd/estimators.cc
          simd/forks.cc simd/glints.cc simd/prefix_walk.cc simd/sightings.cc simd/start.cc
          sharing/simd/first_hits.cc sharing/simd/shared_paths.cc sharing/simd/unshared.cc
  PUBLIC residua_render residua_film)

residua_library(residua_residual
  SOURCES change.cc chunk_tracer.cc coverage_pilot.cc estimator.cc fallback.cc fireflies.cc
          layer_sums.cc layer_tracer.cc schedule.cc slices.cc tracer.cc
          dynamic_paths/edits.cc dynamic_paths/estimator.cc outline.cc
          sharing/shared_pass.cc sharing/sharing.cc
  PUBLIC residua_estimators residua_path_techniques
  PRIVATE TBB::tbb)
set_target_properties(residua_residual PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
