residua_test(image_test SOURCES film_test.cc LIBRARIES residua_film)
