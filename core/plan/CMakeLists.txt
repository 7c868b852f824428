residua_library(residua_plan
  SOURCES allocation.cc cell_map.cc exposure.cc finish.cc smoother.cc layers.cc lone_residual.cc merge.cc noise.cc orders.cc
          pilot.cc planner.cc round.cc survey.cc take_model.cc take_planner.cc
  PUBLIC residua_scene residua_film residua_proto
  PRIVATE TBB::tbb)
set_target_properties(residua_plan PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
residua_vectorize(residua_plan)
