residua_library(residua_base
  SOURCES files.cc sha256.cc temporary_folder.cc
  PUBLIC absl::status absl::statusor absl::strings absl::str_format
  PRIVATE OpenSSL::Crypto)
