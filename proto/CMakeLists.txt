# residua_generate(VARIABLE NAMES...) compiles residua/v1/NAME.proto and lists the C++ files.
function(residua_generate variable)
  foreach(name ${ARGN})
    set(source ${CMAKE_CURRENT_SOURCE_DIR}/residua/v1/${name}.proto)
    set(stem ${CMAKE_CURRENT_BINARY_DIR}/residua/v1/${name})
    add_custom_command(
      OUTPUT ${stem}.pb.cc ${stem}.pb.h
      COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR}
              --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${source}
      DEPENDS ${source})
    list(APPEND files ${stem}.pb.cc)
  endforeach()
  set(${variable} ${files} PARENT_SCOPE)
endfunction()

# The messages that core/ uses. They need no gRPC.
residua_generate(core_messages image settings plan)
add_library(residua_proto STATIC ${core_messages})
target_include_directories(residua_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(residua_proto PRIVATE -O1)
target_link_libraries(residua_proto PUBLIC protobuf::libprotobuf)
