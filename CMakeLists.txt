# For add_subdirectory and FetchContent. It defines the targets that find_package does: lzlfs::shared and
# lzlfs::static, and lzlfs::lzlfs as another name for the first. On Windows and macOS it also installs them.

cmake_minimum_required(VERSION 3.16)

if(CMAKE_CURRENT_SOURCE_DIR STREQUAL CMAKE_CURRENT_BINARY_DIR)
  message(FATAL_ERROR "A build in the source tree would overwrite the Makefile of lzlfs. "
    "Remove CMakeCache.txt and CMakeFiles, and name another folder with -B.")
endif()

# Sets `variable` to what the group of `pattern` matches, in the first line of `file` that matches.
function(_lzlfs_read variable file pattern)
  file(STRINGS "${file}" line REGEX "${pattern}" LIMIT_COUNT 1)
  string(REGEX REPLACE "${pattern}" "\\1" value "${line}")
  set(${variable} "${value}" PARENT_SCOPE)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
endfunction()

_lzlfs_read(version Cargo.toml "^version = \"(.*)\"$")

# CMake takes no suffix such as "-rc.1" in a project's version.
string(REGEX MATCH "^[0-9.]+" numbers "${version}")
project(lzlfs VERSION ${numbers} LANGUAGES NONE)

if(TARGET lzlfs::lzlfs)
  return()
endif()

find_program(LZLFS_CARGO cargo DOC "The cargo that builds lzlfs")
set(LZLFS_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/target" CACHE PATH "Where lzlfs is built")
# The build runs in the source tree, so a relative path would lead there.
get_filename_component(target_dir "${LZLFS_CARGO_TARGET_DIR}" ABSOLUTE BASE_DIR "${PROJECT_BINARY_DIR}")

# Each sets `build`, the command that makes `static_library` and `shared_library`; the `system_libs` of a
# static link; and `soname` or `import_library`. A parent project may use those names too.
set(soname "")
set(import_library "")
if(WIN32 OR APPLE)
  include(packaging/by_cargo.cmake)
else()
  include(packaging/by_make.cmake)
endif()
if(NOT LZLFS_CARGO)
  message(FATAL_ERROR "Building lzlfs needs cargo. Install Rust, or set LZLFS_CARGO to its path.")
endif()

# This runs in every build, since only that command knows what is out of date. A parent make's flags are
# dropped: its jobserver is closed to this command, and its -B or its variables are not meant for lzlfs.
add_custom_target(lzlfs_libraries
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS --unset=MAKELEVEL ${build}
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  BYPRODUCTS "${static_library}" "${shared_library}" ${import_library}
  COMMENT "Building lzlfs ${version}"
  USES_TERMINAL VERBATIM)
# A parent project builds the libraries only if it links one of them.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set_target_properties(lzlfs_libraries PROPERTIES EXCLUDE_FROM_ALL FALSE)
  if(WIN32 OR APPLE)
    include(packaging/install.cmake)
  endif()
endif()

add_library(lzlfs::shared SHARED IMPORTED GLOBAL)
set_target_properties(lzlfs::shared PROPERTIES
  IMPORTED_LOCATION "${shared_library}"
  IMPORTED_SONAME "${soname}"
  IMPORTED_IMPLIB "${import_library}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include")
add_dependencies(lzlfs::shared lzlfs_libraries)

add_library(lzlfs::static STATIC IMPORTED GLOBAL)
set_target_properties(lzlfs::static PROPERTIES
  IMPORTED_LOCATION "${static_library}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include"
  INTERFACE_LINK_LIBRARIES "${system_libs}")
add_dependencies(lzlfs::static lzlfs_libraries)

add_library(lzlfs::lzlfs INTERFACE IMPORTED GLOBAL)
set_target_properties(lzlfs::lzlfs PROPERTIES INTERFACE_LINK_LIBRARIES lzlfs::shared)
