residua_library(residua_base
  SOURCES sha256.cc
  PUBLIC absl::status absl::statusor absl::strings absl::str_format
  PRIVATE OpenSSL::Crypto)
