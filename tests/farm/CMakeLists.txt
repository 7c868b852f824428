# One program for the three folders, since they share the headers that cost the most.
residua_test(farm_test
  SOURCES faults_test.cc jobs_test.cc
          ../server/job_graph_test.cc ../server/leases_test.cc ../server/sharing_test.cc
          ../server/store_test.cc ../worker/blob_cache_test.cc
  LIBRARIES residua_server residua_worker)

add_executable(farm_load ../bench/farm_load.cc)
target_link_libraries(farm_load PRIVATE residua_server)
target_compile_options(farm_load PRIVATE -O1)
set_target_properties(farm_load PROPERTIES
                      EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
