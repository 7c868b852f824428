# Which folder may include which. Every build checks it, by running this file as a script:
#
#   cmake -DROOT=SOURCE_DIR -P Layers.cmake
#
# A row is a folder, and then the folders or single headers that it may include besides its own.

cmake_policy(VERSION 3.25)

set(layers
  "core/base"
  "core/contract"
  "core/scene     core/base"
  "core/image     core/base core/contract core/scene/limits.h core/scene/state.h core/scene/window.h"
  "core/denoise   core/base core/contract core/image/film.h"
  "core/render    core/base core/scene"
  "core/residual  core/base core/contract core/image core/render core/scene"
  "core/plan      core/base core/contract core/image core/scene"
  "core/diagnosis core/base core/image core/render/embree.h core/scene"
  "rpc            core/base"
  "server         core/base core/contract core/diagnosis core/image core/plan/planner.h
                  core/scene/shot.h core/scene/window.h rpc"
  "worker         core/base core/contract core/denoise core/diagnosis core/image core/plan/merge.h
                  core/plan/planner.h core/residual/tracer.h core/scene/shot.h rpc"
  "client         core rpc server worker")

if(NOT CMAKE_SCRIPT_MODE_FILE)
  add_custom_target(layers ALL
                    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${CMAKE_CURRENT_LIST_FILE})
  return()
endif()

# The row of the folder that holds `file`, as a list.
function(row_of file result)
  foreach(layer ${layers})
    separate_arguments(row UNIX_COMMAND ${layer})
    list(GET row 0 folder)
    if(file MATCHES "^${folder}/")
      set(${result} ${row} PARENT_SCOPE)
      return()
    endif()
  endforeach()
  message(FATAL_ERROR "${file} is in no layer. Give its folder a row in cmake/Layers.cmake.")
endfunction()

set(ours core rpc server worker client)
foreach(top ${ours})
  list(APPEND patterns ${ROOT}/${top}/*.h ${ROOT}/${top}/*.cc)
endforeach()
list(JOIN ours | ours)
file(GLOB_RECURSE files RELATIVE ${ROOT} ${patterns})
foreach(file ${files})
  row_of(${file} allowed)
  list(JOIN allowed | allowed)
  file(STRINGS ${ROOT}/${file} includes REGEX "^ *# *include *[\"<](${ours}|tests|\\.\\.)/")
  list(FILTER includes EXCLUDE REGEX "[\"<](${allowed})[/\">]")
  foreach(line ${includes})
    message(SEND_ERROR "${file} breaks the layers of cmake/Layers.cmake: ${line}")
  endforeach()
endforeach()
