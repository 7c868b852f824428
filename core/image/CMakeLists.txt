residua_library(residua_film SOURCES film.cc task_sum.cc PUBLIC residua_base PRIVATE PkgConfig::zstd TBB::tbb)
residua_vectorize(residua_film)

find_package(JPEG REQUIRED)
find_library(MURMURHASH murmurhash REQUIRED)
residua_library(residua_image
  SOURCES codecs.cc cryptomatte.cc delivery.cc exr.cc npy.cc output_pattern.cc preview.cc
          view_transform.cc
  PUBLIC residua_film residua_proto glm::glm
  PRIVATE OpenEXR::OpenEXR PNG::PNG JPEG::JPEG ${MURMURHASH})
set_target_properties(residua_image PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
