cmake_minimum_required(VERSION 3.25)
project(Residua VERSION 0.1.0 LANGUAGES C CXX)

option(RESIDUA_TESTS "Build the tests and benchmarks" ON)
option(RESIDUA_WERROR "Treat warnings as errors" OFF)
set(RESIDUA_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(cmake/Toolchain.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Simd.cmake)
include(cmake/Layers.cmake)

add_subdirectory(proto)
add_subdirectory(core)
add_subdirectory(rpc)
add_subdirectory(server)
add_subdirectory(worker)
add_subdirectory(client/cli)
include(cmake/Packaging.cmake)

if(RESIDUA_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
