# The programs of c-tests that are named in TESTS, and one with the static library. It takes an installed
# lzlfs from lzlfs_DIR, or else builds the one in this tree.

cmake_minimum_required(VERSION 3.16)
project(tests C)

# CMake asks a Mac's own tools whether its linker knows run paths.
if(APPLE AND NOT CMAKE_HOST_APPLE)
  set(CMAKE_SHARED_LIBRARY_RUNTIME_C_FLAG "-Wl,-rpath,")
endif()

if(lzlfs_DIR)
  find_package(lzlfs REQUIRED)
else()
  add_subdirectory(../.. lzlfs)
endif()

set(CMAKE_C_STANDARD 99)
add_compile_options(-Wall -Wextra -Werror -pedantic)

foreach(test ${TESTS})
  get_filename_component(name ${test} NAME)
  add_executable(${name} ../${test}.c)
  target_link_libraries(${name} lzlfs::shared)
endforeach()

add_executable(round_trip_static ../round_trip.c)
target_link_libraries(round_trip_static lzlfs::static)
