residua_test(plan_test
  SOURCES smoother_test.cc pilot_test.cc planner_test.cc LIBRARIES residua_plan residua_residual)
