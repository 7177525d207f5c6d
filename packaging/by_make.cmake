# The libraries of an ELF system come from `make libraries`, which hides all symbols but the API's.

if(NOT CMAKE_SYSTEM_NAME STREQUAL CMAKE_HOST_SYSTEM_NAME
   OR (CMAKE_SYSTEM_PROCESSOR AND NOT CMAKE_SYSTEM_PROCESSOR STREQUAL CMAKE_HOST_SYSTEM_PROCESSOR))
  message(FATAL_ERROR "As a subproject, lzlfs builds only for the host. "
    "Install a build for the target, and use find_package(lzlfs).")
endif()

find_program(LZLFS_MAKE NAMES gmake make DOC "The GNU make that builds lzlfs")
if(LZLFS_CARGO AND NOT LZLFS_MAKE)
  message(FATAL_ERROR "Building lzlfs needs GNU make. Install it, or set LZLFS_MAKE to its path.")
endif()

if(target_dir MATCHES "[][ \t:%#$&()*?'\"]")
  message(FATAL_ERROR "make cannot build lzlfs in \"${target_dir}\", because of the "
    "\"${CMAKE_MATCH_0}\" in that path. Set LZLFS_CARGO_TARGET_DIR to another folder.")
endif()

set(build "${LZLFS_MAKE}" --silent libraries "CARGO='${LZLFS_CARGO}'" "CARGO_TARGET_DIR=${target_dir}")
set(static_library "${target_dir}/c/liblzlfs.a")
set(shared_library "${target_dir}/c/liblzlfs.so.${version}")
_lzlfs_read(soname Makefile "^SONAME := (.*)$")
_lzlfs_read(system_libs Makefile "^SYSTEM_LIBS := (.*)$")
separate_arguments(system_libs)
