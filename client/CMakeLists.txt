# The notations and words of the command line, which need no farm.
residua_library(residua_client_text
  SOURCES brightness.cc output_pattern.cc text.cc values.cc
  PUBLIC residua_image)

add_executable(residua
  base_image.cc command_line.cc exit_code.cc farm_client.cc fetch.cc inspect.cc interruption.cc json.cc
  local_farm.cc main.cc outputs.cc receiver.cc render.cc reporter.cc rerender.cc shots.cc
  summary.cc wrangle.cc)
target_link_libraries(residua PRIVATE residua_client_text residua_server residua_worker
                      residua_plan residua_scene residua_rpc nlohmann_json::nlohmann_json)

# No pixel passes through these loops, and their library headers are slow to optimize.
target_compile_options(residua PRIVATE -Og)
set_source_files_properties(command_line.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(residua residua_client_text PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
