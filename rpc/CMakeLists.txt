residua_library(residua_rpc
  SOURCES address.cc connection.cc token.cc transfer.cc version.cc
  PUBLIC residua_base residua_services)
set_target_properties(residua_rpc PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(residua_rpc PRIVATE RESIDUA_RELEASE="${PROJECT_VERSION}")
