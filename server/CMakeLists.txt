find_package(SQLite3 REQUIRED)
find_package(prometheus-cpp REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

# The dashboard's files go into the program as they are.
file(GLOB static_files CONFIGURE_DEPENDS web/static/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${static_files})
foreach(file ${static_files})
  cmake_path(GET file FILENAME name)
  file(READ ${file} text)
  string(APPEND assets "{\"${name}\", R\"asset(${text})asset\"},\n")
endforeach()
configure_file(web/assets.cc.in assets.cc @ONLY)

# Jobs, leases and the store: all of the server that needs no network.
residua_library(residua_coordinator
  SOURCES coordinator/coordinator.cc coordinator/job_control.cc coordinator/job_review.cc
          coordinator/job_steps.cc
          coordinator/job_views.cc coordinator/upkeep.cc coordinator/worker_desk.cc
          jobs/graph_work.cc jobs/job_graph.cc jobs/job_spec.cc jobs/progress.cc jobs/shot_cache.cc
          leases/assign.cc leases/fair_share.cc leases/roster.cc leases/scheduler.cc
          leases/task_queue.cc
          store/blob_store.cc store/database.cc store/disk_guard.cc store/film_records.cc
          store/job_records.cc store/store.cc
  PUBLIC residua_rpc residua_diagnosis residua_plan residua_scene
  PRIVATE residua_image SQLite::SQLite3 TBB::tbb)
target_compile_options(residua_coordinator PRIVATE -O1)

residua_library(residua_server
  SOURCES access.cc credentials.cc metrics.cc server.cc tls.cc
          services/blob_service.cc services/gate.cc services/job_service.cc
          services/meta_service.cc services/worker_services.cc
          web/frame_preview.cc web/web_server.cc ${CMAKE_CURRENT_BINARY_DIR}/assets.cc
  PUBLIC residua_coordinator
  PRIVATE residua_image grpc++_reflection OpenSSL::SSL PkgConfig::httplib prometheus-cpp::core)
target_compile_options(residua_server PRIVATE -O1)
set_target_properties(residua_coordinator residua_server PROPERTIES
                      UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_executable(residua-server main.cc)
target_link_libraries(residua-server PRIVATE residua_server residua_daemon)
