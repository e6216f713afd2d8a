/* Overlapping arguments to the C library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

struct person { char name[16], title[16]; int age; };
struct buffer { char *data; size_t length; };

void constants(void) {
    char line[32] = "", other[32];
    int numbers[8] = {0};
    wchar_t wide[16] = L"";
    memcpy(line, line + 4, 8); // expect: restrict-overlap
    memcpy(line + 7, line, 8); // expect: restrict-overlap
    memcpy(line + 8, line, 8);
    memcpy(&line[16], &line[0], sizeof line / 2);
    memcpy(line, line, 0);
    memcpy(other, line, sizeof line);
    memcpy(numbers, numbers + 2, 2 * sizeof(int));
    memcpy(numbers, numbers + 2, 3 * sizeof(int)); // expect: restrict-overlap
    wmemcpy(wide, wide + 4, 4);
    wmemcpy(wide, wide + 4, 5); // expect: restrict-overlap
    strncpy(line, line + 16, 16);
    strncpy(line, line + 2, 16); // expect: restrict-overlap
    memmove(line, line + 1, 8);
    (void)(memcmp(line, line + 1, 8) + strcmp(line, line));
}

void lengths(char *data, size_t n, size_t used, size_t skip) {
    const size_t four = 4;
    memcpy(data, data + 4, four);
    memcpy(data + n, data, n);
    memcpy(data + n + 1, data, n);
    memcpy(data + n - 1, data, n); // expect: restrict-overlap
    memcpy(data, data + skip, used - skip); // expect: restrict-overlap
    memcpy(data + n, data, n - skip);
    if (n <= skip) memcpy(data, data + skip, n);
    memcpy(data, data + skip, n < skip ? n : skip);
    memcpy(data + strlen(data), data, strlen(data));
}

void elements(struct person *people, int count, int i, int j, char *any, size_t size) {
    memcpy(&people[i], &people[i + 1], sizeof *people);
    memcpy(&people[i], &people[i + 1], (count - i - 1) * sizeof *people); // expect: restrict-overlap
    memcpy(&people[i], &people[j], sizeof *people); // hint: restrict-overlap
    if (i != j) memcpy(&people[i], &people[j], sizeof *people);
    memcpy(any + i * size, any + (i + 1) * size, size);
    memcpy(any + i * size, any + j * size, size); // hint: restrict-overlap
    for (int k = 1; k < count; k++) memcpy(&people[k], &people[0], sizeof *people);
}

void members(struct person *p, struct buffer *b, size_t n, int i) {
    char rows[4][16] = {""};
    strcpy(p->name, p->title);
    strcpy(&p->name[1], p->title);
    memcpy(p->title, p->name, n);
    strcpy(p->name, p->name + 1); // expect: restrict-overlap
    strcpy(p[0].name, p[1].name);
    strcpy(rows[0], rows[1]);
    strcpy(rows[i], rows[i + 1]);
    strcat(rows[i], rows[i]); // expect: restrict-overlap
    memcpy(b->data, b->data + n, b->length - n); // expect: restrict-overlap
}

struct queue { char *data; size_t half, start, end, item; };

void slides(struct queue *q, char *page, int to, int from, int count) {
    memcpy(q->data, q->data + q->half, q->end - q->half); // hint: restrict-overlap
    memcpy(q->data, q->data + q->item, (count - 1) * q->item); // expect: restrict-overlap
    memcpy(q->data, q->data + q->start, q->end - q->start); // expect: restrict-overlap
    q->start = 0;
    memcpy(page + to, page + from, 2); // hint: restrict-overlap
    memcpy(page + to, page + from, count - from); // expect: restrict-overlap
}

void by_width(char *items, int is_wide, int to, int from, int count) {
    char *source, *destination;
    size_t bytes = count - from;
    if (is_wide) source = items + 8 * from, destination = items + 8 * to, bytes *= 8;
    else source = items + from, destination = items + to;
    memcpy(destination, source, bytes); // expect: restrict-overlap
}

void strings(char *line) {
    char *start = line, *colon = strchr(line, ':'), *copy = strdup(line);
    while (*start == ' ') start++;
    strcpy(line, start); // expect: restrict-overlap
    if (colon) strcpy(line, colon + 1); // expect: restrict-overlap
    strcat(line, line); // expect: restrict-overlap
    strncat(line, start, 3); // expect: restrict-overlap
    strcpy(line, copy);
    strcpy(line + strlen(line) + 1, line);
}

void formats(int n) {
    char line[64] = "", other[8] = "", *same = line;
    sprintf(line, "%s %d", same, n); // expect: restrict-overlap
    sprintf(line, "%d%% %*d %-8s", n, 3, n, line); // expect: restrict-overlap
    snprintf(line, sizeof line, "<%s" "%s>", other, line); // expect: restrict-overlap
    sprintf(line, "%2$s %1$p", (void *)other, line); // expect: restrict-overlap
    sprintf(line, same, n); // expect: restrict-overlap
    sprintf(line, "%p %s", (void *)line, other);
    sprintf(line, "%%s %p", (void *)line);
    sprintf(line, "%c %zu", line[0], strlen(line));
    sprintf(other, "%s%s", line, line);
    snprintf(line, 8, "%s", line + 8);
    sprintf(line + 8, "%.8s", line);
    sprintf(line + n, "%.*s", n, line);
    printf("%s%s", line, line);
}

void repointed(int n) {
    char one[8] = "", other[8] = "", *to = one, *from = one;
    from = other;
    strcpy(to, from);
    from = n ? one + 1 : other;
    strcpy(to, from); // expect: restrict-overlap
    if (from != one + 1) strcpy(to, from);
}

void grown(struct buffer *b) {
    char *old = b->data;
    b->data = malloc(2 * b->length);
    memcpy(b->data, old, b->length);
    free(old);
}

#define SHIFT(text) strcpy((text), (text) + 1)

void indirectly(char *line) {
    void *(*copy)(void *, const void *, size_t) = memcpy;
    SHIFT(line); // expect: restrict-overlap
    __builtin_memcpy(line, line + 1, 4); // expect: restrict-overlap
    copy(line, line + 1, 4); // expect: restrict-overlap
    copy(line, line + 4, 4);
}
