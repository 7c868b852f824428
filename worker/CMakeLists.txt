residua_library(residua_worker
  SOURCES arena.cc backlog.cc blob_cache.cc chores.cc memory.cc task_link.cc task_runner.cc
          worker.cc
  PUBLIC residua_rpc residua_denoise residua_plan residua_residual residua_scene
  PRIVATE residua_diagnosis residua_image TBB::tbb)
set_target_properties(residua_worker PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(residua_worker PRIVATE -O1)

add_executable(residua-worker main.cc)
target_link_libraries(residua-worker PRIVATE residua_worker residua_daemon)
