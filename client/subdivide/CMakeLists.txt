# OpenSubdiv for the USD exporter, since Python has no package of it.
find_library(OPENSUBDIV osdCPU REQUIRED)
add_executable(residua-subdivide main.cc refine.cc)
target_link_libraries(residua-subdivide PRIVATE residua_options glm::glm ${OPENSUBDIV})
