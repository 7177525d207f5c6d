/* Pages that fault until they are opened, and what valgrind knows of them. */
#ifndef PAGES_H
#define PAGES_H

#include "check.h"

#ifdef __linux__
#include <valgrind/memcheck.h>
#else
/* What valgrind's requests give when it is not there. */
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_CHECK_MEM_IS_DEFINED(bytes, len) ((void)(bytes), (void)(len), 0)
#define VALGRIND_MAKE_MEM_NOACCESS VALGRIND_CHECK_MEM_IS_DEFINED
#define VALGRIND_MAKE_MEM_UNDEFINED VALGRIND_CHECK_MEM_IS_DEFINED
#endif

#ifdef _WIN32
/* The rest of windows.h defines names that the tests use, such as `small`. */
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#undef near
#undef far

static inline size_t page_size(void) { return 4096; }

static inline unsigned char *reserve_pages(size_t len) {
    void *pages = VirtualAlloc(NULL, len, MEM_RESERVE, PAGE_NOACCESS);
    CHECK(pages != NULL);
    return (unsigned char *)pages;
}

static inline void open_pages(void *pages, size_t len) {
    CHECK(VirtualAlloc(pages, len, MEM_COMMIT, PAGE_READWRITE) != NULL);
}

static inline void close_pages(void *pages, size_t len) {
    DWORD before;
    CHECK(VirtualProtect(pages, len, PAGE_NOACCESS, &before));
}

static inline void release_pages(void *pages, size_t len) {
    (void)len;
    CHECK(VirtualFree(pages, 0, MEM_RELEASE));
}
#else
#include <sys/mman.h>
#include <unistd.h>

static inline size_t page_size(void) { return (size_t)sysconf(_SC_PAGESIZE); }

static inline unsigned char *reserve_pages(size_t len) {
    void *pages = mmap(NULL, len, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(pages != MAP_FAILED);
    return (unsigned char *)pages;
}

static inline void open_pages(void *pages, size_t len) { CHECK(mprotect(pages, len, PROT_READ | PROT_WRITE) == 0); }

static inline void close_pages(void *pages, size_t len) { CHECK(mprotect(pages, len, PROT_NONE) == 0); }

static inline void release_pages(void *pages, size_t len) { CHECK(munmap(pages, len) == 0); }
#endif

#endif
