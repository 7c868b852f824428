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

# The state folder and the bucket.
residua_library(residua_store
  SOURCES store/blob_store.cc store/bucket.cc store/database.cc store/disk_guard.cc
          store/farm_records.cc store/film_records.cc store/job_records.cc store/remote_blobs.cc
          store/schema.cc store/store.cc
  PUBLIC residua_rpc residua_scene
  PRIVATE residua_film OpenSSL::Crypto SQLite::SQLite3)

# Jobs' graphs, and who runs their tasks. It has no threads, and touches no disk.
residua_library(residua_scheduling
  SOURCES jobs/combines.cc jobs/job_graph.cc jobs/progress.cc jobs/sketches.cc
          leases/assign.cc leases/deaths.cc leases/fair_share.cc leases/roster.cc
          leases/scheduler.cc leases/task_queue.cc
  PUBLIC residua_rpc residua_scene)

residua_library(residua_coordinator
  SOURCES coordinator/coordinator.cc coordinator/frame_sender.cc coordinator/job_control.cc
          coordinator/job_delivery.cc coordinator/job_results.cc coordinator/job_steps.cc
          coordinator/job_views.cc coordinator/journal.cc coordinator/outcomes.cc
          coordinator/sync_desk.cc coordinator/task_desk.cc coordinator/upkeep.cc
          coordinator/worker_desk.cc jobs/job_spec.cc jobs/shot_cache.cc encoder.cc
          output_root.cc webhook.cc
  PUBLIC residua_store residua_scheduling residua_diagnosis residua_image)
foreach(library residua_store residua_scheduling residua_coordinator)
  target_compile_options(${library} PRIVATE -O1)
  set_target_properties(${library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()

residua_library(residua_server
  SOURCES access.cc credentials.cc listener.cc metrics.cc server.cc tls.cc
          services/blob_service.cc services/gate.cc services/job_service.cc
          services/meta_service.cc services/sync_service.cc services/worker_services.cc
          web/api.cc web/downloads.cc web/frame_preview.cc web/web_server.cc
          ${CMAKE_CURRENT_BINARY_DIR}/assets.cc
  PUBLIC residua_coordinator
  PRIVATE grpc++_reflection OpenSSL::SSL PkgConfig::httplib prometheus-cpp::core)
target_compile_options(residua_server PRIVATE -O1)
set_target_properties(residua_server PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_executable(residua-server main.cc)
target_link_libraries(residua-server PRIVATE residua_server residua_daemon)
