set(statistics statistics/cell_map.cc statistics/goal.cc statistics/pilot.cc
               statistics/residual_noise.cc statistics/threshold.cc)
set(model model/allocation.cc model/costs.cc model/firefly_limits.cc model/frame_noise.cc
          model/smoother.cc model/trial.cc)
set(graph graph/finish.cc graph/layers.cc graph/light_sums.cc graph/orders.cc graph/round.cc
          graph/window_sums.cc)
set(tours tours/keys.cc tours/light_groups.cc tours/part_strata.cc tours/plate_noise.cc tours/tour.cc
          tours/tour_model.cc tours/tour_pilots.cc tours/tour_planner.cc tours/tour_sums.cc)

residua_library(residua_plan
  SOURCES ${statistics} ${model} ${graph} ${tours}
          exposure.cc light_layers.cc lone_residual.cc merge.cc picture_planner.cc planner.cc
          survey.cc take_pilots.cc take_planner.cc
  PUBLIC residua_scene residua_film residua_proto
  PRIVATE TBB::tbb)
set_target_properties(residua_plan PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
residua_vectorize(residua_plan)
