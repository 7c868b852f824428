# The notations and words of the command line, which need no farm.
residua_library(residua_client_text
  SOURCES flags/values.cc messages/brightness.cc messages/text.cc
  PUBLIC residua_image)

# The exporters' files go into the program as they are.
set(exporters ${PROJECT_SOURCE_DIR}/client/blender/residua_blender/exporters)
file(GLOB_RECURSE exporter_files CONFIGURE_DEPENDS RELATIVE ${exporters} ${exporters}/*.py)
foreach(file ${exporter_files})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${exporters}/${file})
  file(READ ${exporters}/${file} text)
  string(APPEND exporter_sources "{\"${file}\", R\"source(${text})source\"},\n")
endforeach()
configure_file(exporters/sources.cc.in sources.cc @ONLY)

pkg_check_modules(ocio REQUIRED IMPORTED_TARGET OpenColorIO)
add_executable(residua
  exit_code.cc interruption.cc main.cc
  commands/export.cc commands/fetch.cc commands/inspect.cc commands/render.cc commands/rerender.cc
  commands/wrangle.cc
  exporters/blender.cc exporters/child_process.cc exporters/exporter.cc exporters/usd.cc
  ${CMAKE_CURRENT_BINARY_DIR}/sources.cc
  farm/denoising.cc farm/farm_client.cc farm/local_farm.cc farm/receiver.cc farm/shots.cc
  files/base_image.cc files/movie.cc files/outputs.cc
  flags/command_line.cc flags/shared_flags.cc
  views/choice.cc views/ocio.cc
  messages/json.cc messages/reporter.cc messages/summary.cc)
target_link_libraries(residua PRIVATE residua_client_text residua_server residua_worker
                      residua_plan residua_scene residua_rpc nlohmann_json::nlohmann_json
                      PkgConfig::ocio)
add_dependencies(residua residua-subdivide)

# No pixel passes through these loops, and their library headers are slow to optimize.
target_compile_options(residua PRIVATE -Og)
set_source_files_properties(flags/command_line.cc flags/shared_flags.cc
                            ${CMAKE_CURRENT_BINARY_DIR}/sources.cc
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(residua residua_client_text PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
