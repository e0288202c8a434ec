// A test stops at its first failed check. It ends by printing a digest of the answers that it
// noted, which must be the same on every processor.
#ifndef CHECK_H
#define CHECK_H

#include <rescuenet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(holds) check((holds), #holds, __FILE__, __LINE__)
#define RETURNS(status, call) check_status((call), RN_STATUS_##status, #call, __FILE__, __LINE__)
#define OK(call) RETURNS(OK, call)
#define NOTE(value) note(&(value), sizeof(value))
#define COUNT(array) (sizeof(array) / sizeof *(array))

static uint32_t digest = 0x811c9dc5u;

static inline void check(bool holds, const char *what, const char *file, int line) {
    if (!holds) {
        printf("%s:%d: failed: %s\n", file, line, what);
        exit(EXIT_FAILURE);
    }
}

static inline void check_status(RnStatus status, RnStatus wanted, const char *call, const char *file, int line) {
    if (status != wanted) printf("returned: %s\n", rn_status_message(status));
    check(status == wanted, call, file, line);
}

static inline void note(const void *bytes, size_t len) {
    for (size_t at = 0; at < len; at++) digest = (digest ^ ((const uint8_t *)bytes)[at]) * 0x01000193u;
}

static inline bool says(RnText text, const char *words) {
    return text.len == strlen(words) && memcmp(text.chars, words, text.len) == 0;
}

static inline int passed(void) {
    printf("answers: %08lx\n", (unsigned long)digest);
    return EXIT_SUCCESS;
}

#endif
