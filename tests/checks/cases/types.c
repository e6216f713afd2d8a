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

uint64_t by_its_parameter(const double *real) { return *(const uint64_t *)real; } // expect: strict-aliasing

static void *slot;
static void keep(void *value) { slot = value; }
static int kept_number(void) { return *(int *)slot; } // expect: strict-aliasing

int through_memory(void) {
    float real = 1;
    keep(&real);
    return kept_number();
}

#define WHOLE (-1)
#define REAL (-2)

static double by_its_case(int kind, void *value) {
    switch (kind) {
    case WHOLE: return *(int *)value;
    case REAL: return *(double *)value;
    }
    return 0;
}

double a_negative_tag(double real) { return by_its_case(REAL, &real); }

long on_separate_branches(int request, void *value) {
    if (request == 1) *(char **)value = "name";
    return request == 2 ? *(long *)value : 0;
}

int the_element_before(int i) {
    struct { char *ends[2]; int counts[2]; } cells = {0};
    return cells.counts[i - 1];
}

static void put_real(void *block) { *(float *)block = 1; }
static void put_whole(void *block) { *(int *)block = 1; }
static int as_it_was_put(void *block) { return *(int *)block; }
static int as_another_type(void *block) { return *(int *)block; } // expect: strict-aliasing

int stored_by_a_callee(void) {
    void *block = malloc(4);
    put_real(block);
    int wrong = as_another_type(block);
    put_whole(block);
    return wrong + as_it_was_put(block);
}

struct chain { int (*next)(void *); void *data; };
int chained(void *data), plain(void *data);

static void *innermost(int (*reader)(void *), void *data) {
    for (struct chain *link = data; reader == chained; link = data) reader = link->next, data = link->data;
    return data;
}

void *a_function_for_a_tag(void) {
    static double numbers[2];
    return innermost(plain, numbers);
}

struct header { uint8_t kind[4], size[4]; };
struct block { uint32_t count; uint8_t bytes[8]; };
uint32_t not_aligned(const struct header *h) { return *(uint32_t *)h->size; } // expect: strict-aliasing
uint32_t aligned_by_a_member(const struct block *b) { return *(uint32_t *)b->bytes; }
