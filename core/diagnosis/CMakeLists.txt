residua_library(residua_diagnosis
  SOURCES brightness.cc causes.cc probe.cc ray_caster.cc review.cc
  PUBLIC residua_image residua_scene
  PRIVATE embree)
target_compile_definitions(residua_diagnosis PRIVATE RESIDUA_EMBREE_VERSION=${embree_VERSION_MAJOR})
set_target_properties(residua_diagnosis PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
