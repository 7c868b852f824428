residua_library(residua_film SOURCES film.cc PUBLIC residua_base PRIVATE PkgConfig::zstd TBB::tbb)
residua_vectorize(residua_film)

find_library(MURMURHASH murmurhash REQUIRED)
residua_library(residua_image
  SOURCES cryptomatte.cc delivery.cc exr.cc npy.cc preview.cc
  PUBLIC residua_film residua_proto glm::glm
  PRIVATE OpenEXR::OpenEXR PNG::PNG ${MURMURHASH})
set_target_properties(residua_image PROPERTIES UNITY_BUILD ON)
