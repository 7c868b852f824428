find_package(GTest REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)
include(GoogleTest)

add_library(residua_test_support INTERFACE)
target_link_libraries(residua_test_support INTERFACE residua_options GTest::gmock ${RAPIDCHECK})
target_compile_definitions(residua_test_support INTERFACE
                           RESIDUA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# residua_test(NAME SOURCES a_test.cc ... LIBRARIES libraries...)
# A test whose suite's name starts with "Long" runs under `scripts/test --long` alone. A test
# program is compiled as one unit, since its headers cost more than its tests.
function(residua_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE residua_test_support GTest::gmock_main ${ARG_LIBRARIES})
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1")
endfunction()

add_subdirectory(core)
add_subdirectory(fuzz)
add_subdirectory(client)
add_subdirectory(farm)
add_subdirectory(bench)
