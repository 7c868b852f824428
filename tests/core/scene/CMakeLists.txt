# The tests make their own compressed and encoded files.
find_package(JPEG REQUIRED)
find_package(meshoptimizer REQUIRED)
pkg_check_modules(webp REQUIRED IMPORTED_TARGET libwebp)

residua_test(scene_test
  SOURCES between_frames_test.cc bodies_test.cc
          clipping_test.cc files_test.cc flaws_test.cc geometry_test.cc
          graph_test.cc look_test.cc morphed_surface_test.cc motion_test.cc pair_test.cc protobuf_test.cc
          shared_files_test.cc stored_scene_test.cc
  LIBRARIES residua_scene nlohmann_json::nlohmann_json OpenEXR::OpenEXR PNG::PNG JPEG::JPEG
            PkgConfig::webp meshoptimizer::meshoptimizer ${DRACO})
