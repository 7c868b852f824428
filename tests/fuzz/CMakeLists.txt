# Needs Clang. tests/fuzz/run configures a build for it.
option(RESIDUA_FUZZ "Build the libFuzzer target, and core/scene with small limits" OFF)

if(RESIDUA_FUZZ)
  target_compile_options(residua_scene PUBLIC -fsanitize=fuzzer-no-link)
  target_compile_definitions(residua_scene PUBLIC FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
                             PRIVATE _GLIBCXX_ASSERTIONS)
  target_compile_options(residua_interpreter_scalar PRIVATE -fsanitize=fuzzer-no-link)
  add_executable(scene_fuzzer mutator.cc scene_fuzzer.cc)
  target_link_libraries(scene_fuzzer PRIVATE residua_shading)
  target_link_options(scene_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
