residua_test(residual_test
  SOURCES batch_test.cc bias_test.cc blur_test.cc filter_test.cc fireflies_test.cc
  LIBRARIES residua_plan residua_residual)
residua_test(guiding_test SOURCES guiding_test.cc LIBRARIES residua_plan residua_residual TBB::tbb)
