/* Objects that are used through another type. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef uint32_t __attribute__((may_alias)) any_word;
struct __attribute__((may_alias)) halves { uint16_t low, high; };
struct sample { uint16_t channel; uint8_t flags[2]; float level; };
union number { float real; uint32_t bits; };

uint32_t bits_of(float real) { return *(uint32_t *)&real; } // expect: strict-aliasing
uint32_t of_a_member(struct sample *s) { return *(uint32_t *)&s->level; } // expect: strict-aliasing
uint32_t only_the_sign_differs(int32_t number) { return *(uint32_t *)&number; }
uint8_t as_characters(float real) { return *(uint8_t *)&real; }
uint32_t by_a_typedef(float real) { return *(any_word *)&real; }
uint16_t by_a_struct(uint32_t word) { return ((struct halves *)&word)->high; }
uint32_t by_a_union(float real) { return ((union number *)&real)->bits; }

uint32_t in_a_union(float real) {
    union number n = {real};
    return *(uint32_t *)&n.real;
}

uint32_t by_a_copy(float real) {
    uint32_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

uint16_t its_first_member(void) {
    struct sample s = {1};
    return *(uint16_t *)&s;
}

uint32_t out_of_bytes(void) {
    _Alignas(4) char bytes[8] = "abcd";
    return *(uint32_t *)bytes;
}

static void clear(int *number) { *number = 0; } // expect: strict-aliasing

long written_by_a_callee(void) {
    long number = 1;
    clear((int *)&number);
    return number;
}

static double by_its_tag(int is_real, const void *value) {
    return is_real ? *(const double *)value : *(const int *)value;
}

double tagged(void) {
    int whole = 1;
    double real = 2;
    return by_its_tag(0, &whole) + by_its_tag(1, &real);
}

int allocated(void) {
    void *block = malloc(8);
    *(float *)block = 1;
    return *(int *)block; // expect: strict-aliasing
}

int given_a_new_type(void) {
    void *block = malloc(8);
    *(float *)block = 1;
    *(int *)block = 2;
    return *(int *)block;
}
