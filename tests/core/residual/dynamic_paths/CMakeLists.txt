residua_test(dynamic_paths_test
  SOURCES balance_heuristic_test.cc estimator_test.cc mappings_test.cc
  LIBRARIES residua_plan residua_residual)
