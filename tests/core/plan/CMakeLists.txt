residua_test(plan_test
  SOURCES allocation_test.cc smoother_test.cc pilot_test.cc planner_test.cc promise_test.cc
          light_layers_test.cc tour_test.cc
  LIBRARIES residua_plan residua_residual)
