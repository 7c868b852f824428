residua_library(residua_denoise SOURCES denoiser.cc search.cc PUBLIC residua_film residua_proto
                PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(residua_denoise PROPERTIES UNITY_BUILD ON)
