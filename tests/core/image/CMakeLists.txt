residua_test(image_test
  SOURCES delivery_test.cc exr_test.cc files_test.cc film_test.cc preview_test.cc
          view_transform_test.cc
  LIBRARIES residua_image PNG::PNG)
