find_package(JPEG REQUIRED)
find_package(meshoptimizer REQUIRED)
find_library(DRACO draco REQUIRED)
pkg_check_modules(webp REQUIRED IMPORTED_TARGET libwebp)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)

# Each group is compiled as one unit.
set(model check.cc clipping.cc diff.cc fingerprint.cc grid.cc imported_shot.cc interpolation.cc
          local_shot.cc material_fields.cc motion.cc pair.cc pose.cc refusal.cc settings.cc
          shot.cc strands.cc tangents.cc text.cc)
set(graph graph/check.cc graph/graph.cc graph/likeness.cc graph/node_types.cc)
set(codecs environment_map.cc texture_codecs.cc gltf/draco.cc gltf/json.cc gltf/meshopt.cc
           gltf/meshopt_v1.cc gltf/slips.cc)
set(gltf gltf/accessor.cc gltf/animation.cc gltf/asset.cc gltf/import.cc gltf/materials.cc
         gltf/needs.cc gltf/nodes.cc gltf/primitive.cc gltf/rig.cc gltf/track.cc gltf/uri.cc)
set(protobuf protobuf/array_files.cc protobuf/defaults.cc protobuf/graphs.cc
             protobuf/meshes.cc protobuf/messages.cc
             protobuf/object_tables.cc protobuf/read.cc protobuf/stored_parts.cc
             protobuf/timelines.cc protobuf/write.cc)

residua_library(residua_scene
  SOURCES ${model} ${graph} ${codecs} ${gltf} ${protobuf}
  PUBLIC residua_base residua_proto glm::glm
  PRIVATE nlohmann_json::nlohmann_json OpenEXR::OpenEXR PNG::PNG JPEG::JPEG PkgConfig::webp
          PkgConfig::utf8proc meshoptimizer::meshoptimizer ${DRACO} TBB::tbb)
set_target_properties(residua_scene PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(group model graph codecs gltf protobuf)
  set_source_files_properties(${${group}} PROPERTIES UNITY_GROUP ${group})
endforeach()
