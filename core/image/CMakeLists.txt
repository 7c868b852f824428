residua_library(residua_film SOURCES film.cc PUBLIC residua_base PRIVATE PkgConfig::zstd)
