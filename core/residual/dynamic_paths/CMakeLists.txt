residua_library(residua_path_mappings
  SOURCES balance_heuristic.cc mappings.cc
  PUBLIC residua_render residua_film)
set_target_properties(residua_path_mappings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

residua_simd_library(residua_path_techniques
  SOURCES simd/connections.cc simd/ghosts.cc simd/techniques.cc simd/walks.cc
  PUBLIC residua_path_mappings)
