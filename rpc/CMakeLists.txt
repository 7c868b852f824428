pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)
find_package(spdlog REQUIRED)
find_package(CLI11 REQUIRED)
pkg_check_modules(curl REQUIRED IMPORTED_TARGET libcurl>=7.85)

residua_library(residua_rpc
  SOURCES address.cc connection.cc http.cc text.cc token.cc transfer.cc version.cc
  PUBLIC residua_base residua_services
  PRIVATE OpenSSL::Crypto PkgConfig::curl PkgConfig::utf8proc absl::synchronization)
set_target_properties(residua_rpc PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(residua_rpc PRIVATE RESIDUA_RELEASE="${PROJECT_VERSION}")

residua_library(residua_daemon SOURCES daemon.cc PUBLIC residua_rpc CLI11::CLI11 PRIVATE spdlog::spdlog)
target_compile_options(residua_daemon PUBLIC -O0)  # Flags and logs: slow to optimize, and rarely run.
