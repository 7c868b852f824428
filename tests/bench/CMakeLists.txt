# Each is built by its name alone, as in `ninja -C build paper_tables`.
function(residua_benchmark name)
  add_executable(${name} EXCLUDE_FROM_ALL ${name}.cc)
  target_link_libraries(${name} PRIVATE ${ARGN})
  target_compile_definitions(${name} PRIVATE RESIDUA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_compile_options(${name} PRIVATE -O1)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
endfunction()

residua_benchmark(farm_load residua_server residua_worker)
residua_benchmark(farm_simulation residua_coordinator)
residua_benchmark(guiding residua_plan residua_residual TBB::tbb)
residua_benchmark(paper_tables residua_plan residua_residual TBB::tbb)
residua_benchmark(shot_bias residua_plan residua_residual)

# It records the calls of Embree 3.
if(embree_VERSION_MAJOR EQUAL 3)
  residua_benchmark(embree_share residua_plan residua_residual embree TBB::tbb)
  target_link_options(embree_share PRIVATE
                      LINKER:--wrap=rtcIntersect1,--wrap=rtcIntersect1M,--wrap=rtcOccluded1M)
endif()
