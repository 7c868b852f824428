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
residua_generate(core_messages image settings plan scene)
add_library(residua_proto STATIC ${core_messages})
target_include_directories(residua_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(residua_proto PRIVATE -O1)
target_link_libraries(residua_proto PUBLIC protobuf::libprotobuf)

# The services, with their messages. gRPC's headers cost more than its stubs, so those are
# compiled as one unit.
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)
set(services meta blobs jobs workers tasks)
residua_generate(service_messages ${services})
foreach(name ${services})
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/residua/v1/${name}.proto)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/residua/v1/${name}.grpc)
  add_custom_command(
    OUTPUT ${stem}.pb.cc ${stem}.pb.h
    COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR}
            --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN} --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
            ${source}
    DEPENDS ${source})
  list(APPEND service_stubs ${stem}.pb.cc)
endforeach()
add_library(residua_services STATIC ${service_messages} ${service_stubs})
set_source_files_properties(${service_messages} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(residua_services PROPERTIES UNITY_BUILD ON)
target_compile_options(residua_services PRIVATE -Og)
target_link_libraries(residua_services PUBLIC residua_proto PkgConfig::grpc)
