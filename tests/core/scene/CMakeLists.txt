residua_test(scene_test SOURCES shared_files_test.cc LIBRARIES residua_scene)
