/* Runs the tests that the makefile names in TESTS, each of whose `main` it has renamed. Valgrind takes
 * longer to translate the library than to run most tests, so they share one process. */
#include "buffers.h"

#define X(name) int name##_main(void);
TESTS
#undef X

int main(void) {
    CHECK(UNDER_VALGRIND);
#define X(name) CHECK(name##_main() == 0);
    TESTS
    return 0;
}
