find_package(hwy REQUIRED)

# Node graphs. Code that is not SIMD runs them in the interpreter's scalar build.
residua_simd_library(residua_interpreter SOURCES simd/graph/interpreter.cc PUBLIC glm::glm hwy::hwy)
residua_library(residua_shading
  SOURCES graph/body_shaders.cc graph/bound_graph.cc graph/bound_volume.cc graph/builder.cc
          graph/compiler.cc graph/shader_sum.cc graph/site.cc
          graph/nodes/blend_modes.cc graph/nodes/color_nodes.cc graph/nodes/image_nodes.cc
          graph/nodes/input_nodes.cc graph/nodes/math_nodes.cc graph/nodes/normal_nodes.cc
          graph/nodes/pattern_nodes.cc graph/nodes/vector_nodes.cc shader_params.cc
  PUBLIC residua_scene residua_interpreter_scalar)
set_target_properties(residua_shading PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# What the SIMD code reads.
residua_library(residua_render_data
  SOURCES analytic_lamp.cc
          distribution.cc emission_map.cc bvh.cc light_tree.cc lights.cc listed_face.cc bound_material.cc shape.cc
          panes.cc pilot_paths.cc portals.cc quads.cc sheen_albedo.cc sky.cc solids.cc stopping.cc
          ggx_albedo.cc texture.cc thin_film.cc tree_turn.cc view.cc
          cards.cc displacement.cc graph_inputs.cc path_sorting.cc pixel_filter.cc
          guiding/fitting.cc guiding/guide.cc guiding/region_tree.cc guiding/training_sums.cc
          guiding/warp.cc
          bodies.cc embree_geometry.cc strands.cc
          volumes/lamp_aim.cc volumes/majorants.cc volumes/medium.cc volumes/spans.cc
          volumes/tracker.cc
  PUBLIC residua_shading residua_proto hwy::hwy
  PRIVATE embree TBB::tbb)
target_compile_definitions(residua_render_data PRIVATE RESIDUA_EMBREE_VERSION=${embree_VERSION_MAJOR})
set_target_properties(residua_render_data PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

residua_simd_library(residua_kernel
  SOURCES simd/bsdf.cc simd/casting.cc simd/first_hits.cc simd/guides.cc simd/kernel.cc
          simd/guiding/guided_vertex.cc simd/guiding/lesson_tracing.cc simd/lamp_hits.cc
          simd/gltf_bsdf.cc simd/shaders/lobes.cc simd/shaders/lobes_setup.cc
          simd/shaders/shader_bsdf.cc
          simd/light_rules.cc simd/light_sampling.cc
          simd/paths.cc simd/surface.cc
          simd/graph_points.cc simd/graph_surface.cc simd/sky_map.cc
          simd/probes.cc simd/shaders/hair.cc simd/subsurface.cc simd/volume_scattering.cc
  PUBLIC residua_render_data residua_interpreter TBB::tbb)

residua_library(residua_render
  SOURCES graph_sky.cc guiding/training.cc guiding/trial.cc mover_cache.cc world.cc
  PUBLIC residua_kernel)
