residua_library(residua_film SOURCES film.cc PUBLIC residua_base PRIVATE PkgConfig::zstd)

residua_library(residua_image
  SOURCES delivery.cc exr.cc preview.cc
  PUBLIC residua_film residua_proto glm::glm
  PRIVATE OpenEXR::OpenEXR PNG::PNG)
set_target_properties(residua_image PROPERTIES UNITY_BUILD ON)
