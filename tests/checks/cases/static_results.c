/* Functions that return their one buffer. */
#include <stdio.h>
#include <string.h>
#include <time.h>

static const char *name_of(int number) {
    static char text[16];
    snprintf(text, sizeof text, "#%d", number);
    return text;
}

static const char *from_a_ring(int number) {
    static char texts[4][16];
    static unsigned next;
    char *text = texts[next++ % 4];
    snprintf(text, 16, "#%d", number);
    return text;
}

static const char *made_once(void) {
    static char text[16];
    if (!text[0]) strcpy(text, "once");
    return text;
}

static void report(int number) { puts(name_of(number)); }

void in_one_call(void) { printf("%s %s", name_of(1), name_of(2)); } // expect: may-alias
void one_after_the_other(void) { puts(name_of(1)), puts(name_of(2)); }
void the_same_again(int n) { printf("%s %s", name_of(n), name_of(n)); }
void rotating(void) { printf("%s %s", from_a_ring(1), from_a_ring(2)); }
void unchanging(void) { printf("%s %s", made_once(), made_once()); }

void by_a_callee(void) {
    const char *name = name_of(1);
    report(2);
    puts(name); // expect: may-alias
}

void copied_first(void) {
    char kept[16];
    strcpy(kept, name_of(1));
    printf("%s %s", kept, name_of(2));
}

int in_the_library(time_t from, time_t to) {
    struct tm *start = localtime(&from), *end = localtime(&to);
    return end->tm_year - start->tm_year; // expect: may-alias
}

static char *digits(unsigned number) {
    static char text[16];
    char *start = text + 15;
    do *--start = '0' + number % 10;
    while (number /= 10);
    return start;
}

int written_backwards(void) { return strcmp(digits(1), digits(2)); } // expect: may-alias

struct route { const char *from, *to; };
static void print_route(const struct route *r) { printf("%s %s", r->from, r->to); }

void kept_in_a_struct(void) {
    struct route r = {name_of(1), "home"};
    print_route(&r);
    r.to = name_of(2);
    print_route(&r); // expect: may-alias
}

static const char *line_at(char **lines, int index) {
    static char missing[4];
    if (index >= 0) return lines[index];
    strcpy(missing, "???");
    return missing;
}

int a_stand_in(char **lines) { return strcmp(line_at(lines, 0), line_at(lines, 1)); }

static const char *copied_name(int number) {
    static char copy[16];
    const char *name = name_of(number);
    if (name) strcpy(copy, name), name = copy;
    return name;
}

int copied_unless_null(void) {
    const char *first = copied_name(1);
    return strcmp(first, name_of(2));
}
