# Compiler and linker settings, and the function that declares a library of ours.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()
add_link_options(LINKER:--as-needed)

if(RESIDUA_SANITIZE)
  add_compile_options(-fsanitize=${RESIDUA_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${RESIDUA_SANITIZE})
endif()
if(RESIDUA_SANITIZE STREQUAL thread)
  include_directories(BEFORE ${PROJECT_SOURCE_DIR}/tests/tsan)
endif()

# What all hand-written code is built with.
add_library(residua_options INTERFACE)
target_include_directories(residua_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(residua_options INTERFACE -Wall -Wextra -Wno-missing-field-initializers
                       -fno-math-errno $<$<BOOL:${RESIDUA_WERROR}>:-Werror>)

# residua_library(NAME SOURCES a.cc ... [PUBLIC libraries...] [PRIVATE libraries...])
function(residua_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(${name} STATIC ${ARG_SOURCES})
  target_link_libraries(${name} PUBLIC residua_options ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()
