residua_test(dynamic_paths_test
  SOURCES balance_heuristic_test.cc estimator_test.cc mappings_test.cc
  LIBRARIES residua_plan residua_residual)

add_executable(paper_tables ${PROJECT_SOURCE_DIR}/tests/bench/paper_tables.cc)
target_link_libraries(paper_tables PRIVATE residua_plan residua_residual TBB::tbb)
target_compile_definitions(paper_tables PRIVATE RESIDUA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(paper_tables PRIVATE -O1)
set_target_properties(paper_tables PROPERTIES
                      EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
