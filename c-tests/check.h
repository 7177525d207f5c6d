/* A check that names its line. This and the other headers here are valid as C and as C++. */
#ifndef CHECK_H
#define CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                           \
    do {                                                                           \
        if (!(condition)) {                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                               \
        }                                                                          \
    } while (0)

#define CHECK_OK(call) CHECK((call) == LZLFS_OK)

#define COUNT(array) (sizeof(array) / sizeof *(array))

#endif
