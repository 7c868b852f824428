# Sources that are compiled once for each instruction set, of which one is chosen at run time.
#
# No -m flag enables a set: Highway's pragmas do so for our own namespace alone, so that inline
# functions of other libraries stay safe for every processor.

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(RESIDUA_SIMD_TARGETS AVX3 AVX2 SCALAR)
else()
  set(RESIDUA_SIMD_TARGETS SCALAR)
endif()

# With one set the tracer compiles three times as fast, but runs only on processors that have it.
if(RESIDUA_ONLY_SIMD AND NOT RESIDUA_ONLY_SIMD IN_LIST RESIDUA_SIMD_TARGETS)
  message(FATAL_ERROR "RESIDUA_ONLY_SIMD must be one of: ${RESIDUA_SIMD_TARGETS}")
endif()

# Compiles the sources of `target` for one set.
function(residua_simd_target target set)
  target_compile_definitions(${target} PRIVATE HWY_COMPILE_ONLY_STATIC
                             HWY_BASELINE_TARGETS=HWY_${set})
  target_compile_options(${target} PRIVATE -Wno-psabi $<$<CXX_COMPILER_ID:GNU>:-ffp-contract=fast>)
  # GCC would copy a packet 16 bytes at a time, and the next load of a whole vector then stalls.
  if(NOT set STREQUAL SCALAR AND CMAKE_CXX_COMPILER_ID STREQUAL GNU
     AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
    set(bits $<IF:$<STREQUAL:${set},AVX3>,512,256>)
    target_compile_options(${target} PRIVATE -mmove-max=${bits} -mstore-max=${bits})
  endif()
endfunction()

# residua_simd_library(NAME SOURCES a.cc ... PUBLIC libraries...)
function(residua_simd_library name)
  add_library(${name} INTERFACE)
  foreach(set ${RESIDUA_SIMD_TARGETS})
    string(TOLOWER ${name}_${set} variant)
    residua_library(${variant} ${ARGN})
    residua_simd_target(${variant} ${set})
    set_target_properties(${variant} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    if(NOT RESIDUA_ONLY_SIMD)
      target_link_libraries(${name} INTERFACE ${variant})
      target_compile_definitions(${name} INTERFACE RESIDUA_HAS_${set})
    elseif(set STREQUAL RESIDUA_ONLY_SIMD)
      target_link_libraries(${name} INTERFACE ${variant})
      target_compile_definitions(${name} INTERFACE RESIDUA_ONLY_BUILD=N_${set})
    else()
      set_target_properties(${variant} PROPERTIES EXCLUDE_FROM_ALL ON)
    endif()
  endforeach()
endfunction()

# For plain loops over pixels, most of which GCC leaves scalar at -O2.
function(residua_vectorize target)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
endfunction()
