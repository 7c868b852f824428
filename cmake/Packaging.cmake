# `cmake --install`, and the .deb that `cpack` makes of the same files.

set(CMAKE_INSTALL_DOCDIR share/doc/residua)
include(GNUInstallDirs)
set(data ${CMAKE_INSTALL_DATADIR}/residua)

install(TARGETS residua residua-server residua-subdivide residua-worker)
install(PROGRAMS deploy/slurm/residua-slurm-workers TYPE BIN)
install(DIRECTORY proto/residua DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY deploy examples DESTINATION ${data} USE_SOURCE_PERMISSIONS)
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib/residua DESTINATION lib OPTIONAL)  # The denoiser.
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC)

set(completions ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
foreach(program residua residua-server residua-worker)
  install(FILES client/cli/completion.bash DESTINATION ${completions} RENAME ${program})
endforeach()

# Blender installs this .zip as an add-on, and from 4.2 on as an extension.
file(GLOB_RECURSE addon_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/client/blender
     client/blender/residua_blender/*.py client/blender/residua_blender/*.toml)
list(TRANSFORM addon_sources PREPEND ${PROJECT_SOURCE_DIR}/client/blender/ OUTPUT_VARIABLE addon_paths)
set(addon ${PROJECT_BINARY_DIR}/residua_blender.zip)
add_custom_command(
  OUTPUT ${addon}
  COMMAND ${CMAKE_COMMAND} -E tar cf ${addon} --format=zip ${addon_sources}
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/client/blender
  DEPENDS ${addon_paths})
add_custom_target(blender_addon ALL DEPENDS ${addon})
install(FILES ${addon} DESTINATION ${data})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME residua)
set(CPACK_PACKAGE_CONTACT "The Residua project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Render farm that traces only the light that changes")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Renders Blender, USD and glTF shots on CPUs, by adding residuals to a parent frame.
It holds the command line, the server and the worker.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, blender, ffmpeg")
set(CPACK_STRIP_FILES ON)
include(CPack)
