residua_test(render_test
  SOURCES body_test.cc closed_form_test.cc cycles_test.cc glass_test.cc graph_test.cc guides_test.cc
          lamp_test.cc material_test.cc robustness_test.cc seeing_test.cc state_test.cc visibility_test.cc
  LIBRARIES residua_residual residua_plan residua_image TBB::tbb)

# These call the shading directly, in its build with one lane.
residua_test(shading_test
  SOURCES bsdf_test.cc fibre_test.cc sampler_test.cc shader_test.cc warp_test.cc
  LIBRARIES residua_kernel_scalar residua_render)
residua_simd_target(shading_test SCALAR)
target_compile_options(shading_test PRIVATE -O1)
