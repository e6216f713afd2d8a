/* Everyday code, beside the slips that look like it. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct { double re, im; } complex;

static void multiply(complex *out, const complex *a, const complex *b) {
    out->re = a->re * b->re - a->im * b->im;
    out->im = a->re * b->im + a->im * b->re; // expect: may-alias
}

static void multiply_at_once(complex *out, const complex *a, const complex *b) {
    *out = (complex){a->re * b->re - a->im * b->im, a->re * b->im + a->im * b->re};
}

static void divide(const int *n, int by, int *quotient, int *rest) {
    *quotient = *n / by;
    *rest = *n % by; // expect: may-alias
}

enum operation { SET, GET };

static int apply(int *a, int *b, enum operation operation) {
    switch (operation) {
    case SET: *b = 1; break;
    default: break;
    }
    return *a;
}

static int asserted(int *a, int *b) {
    assert(a != b);
    *b = 1;
    return *a;
}

static void exchange(int *a, int *b) {
    *a += *b;
    *b = *a - *b;
    *a -= *b;
}

void sort(int *numbers, int n) {
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++)
            if (numbers[j] < numbers[i]) exchange(&numbers[i], &numbers[j]);
}

void reverse(void) {
    char text[16] = "hello";
    for (char *first = text, *last = text + 4; first < last; first++, last--) {
        char kept = *first;
        *first = *last;
        *last = kept;
    }
}

int fill_then_add(void) {
    int numbers[8], *writer = numbers, *reader = numbers, sum = 0;
    for (int i = 0; i < 8; i++) *writer++ = i;
    for (int i = 0; i < 8; i++) sum += *reader++;
    return sum;
}

static void to_hex(char *out, const char *in, size_t n) {
    for (size_t i = 0; i < n; i++) {
        unsigned char byte = in[i]; // expect: may-alias
        out[2 * i] = "0123456789abcdef"[byte >> 4];
        out[2 * i + 1] = "0123456789abcdef"[byte & 15];
    }
}

static void from_hex(char *out, const char *in, size_t n) {
    for (size_t i = 0; i < n; i++) out[i] = in[2 * i] << 4 | in[2 * i + 1];
}

static int last_byte(uint32_t *word, uint8_t *bytes) {
    bytes[3] = 2;
    return *word; // expect: may-alias
}

static int next_byte(uint32_t *word, uint8_t *bytes) {
    bytes[4] = 2;
    return *word;
}

static int twice_removed(int **a, int **b) {
    **b = 2;
    return **a; // expect: may-alias
}

struct pipe { int *in, *out; };

static void connect(struct pipe *pipe, int *in, int *out) { pipe->in = in, pipe->out = out; }

static int pump(struct pipe *pipe) {
    *pipe->out = 2;
    return *pipe->in; // expect: may-alias
}

static size_t never_read(complex *a, complex *b) {
    b->re = 1;
    return sizeof *a + (&a->re != NULL);
}

int in_an_integer(void) {
    int x, *a = &x, *b = (int *)(uintptr_t)a;
    *a = 1;
    *b = 2;
    return *a; // expect: may-alias
}

int from_the_second_round(int n) {
    int x, y, *a = &x, *b = &y, sum = 0;
    for (; n--; b = &x) {
        *a = 1;
        *b = 2;
        sum += *a; // expect: may-alias
    }
    return sum;
}

void copies(char *image, int height, size_t pitch, size_t n) {
    for (size_t done = 1; done < n; done *= 2) memcpy(image + done, image, done);
    for (int y = 1; y < height; y++) memcpy(image + y * pitch, image, pitch);
    memcpy(image + 4, image, n); // expect: restrict-overlap
    if (n > 4) return;
    memcpy(image + 4, image, n);
}

int main(void) {
    complex z = {1, 2}, w = {3, 4};
    int n = 7, rest, shared, *p = &n, *q = &n;
    char text[32] = "x";
    uint32_t words[2];
    struct pipe pipe;
    multiply(&z, &z, &w);
    multiply_at_once(&z, &z, &z);
    divide(&n, 3, &n, &rest);
    apply(&n, &n, GET);
    apply(&n, &rest, SET);
    asserted(&n, &n);
    to_hex(text, text, 4);
    from_hex(text, text, 4);
    last_byte(words, (uint8_t *)words);
    next_byte(words, (uint8_t *)words);
    twice_removed(&p, &q);
    connect(&pipe, &shared, &shared);
    pump(&pipe);
    return never_read(&z, &z);
}
