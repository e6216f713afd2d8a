/* Addresses of locals that outlive them. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct parser { const char *text; struct parser *outer; };

static const char *skip_sign(const char *text) { return text + 1; }

const char *returned_through_a_call(int number) {
    char digits[16];
    snprintf(digits, sizeof digits, "%+d", number);
    return skip_sign(digits); // expect: dangling-pointer
}

char *copied_if_it_is_local(size_t size) {
    char small[16] = "", *text = size > sizeof small ? calloc(1, size) : small;
    if (text == small) text = strdup(small);
    return text;
}

uintptr_t depth_of_the_stack(void) {
    char here;
    return (uintptr_t)&here;
}

size_t after_its_block(const char *name, int number) {
    if (!name) {
        char made[16];
        snprintf(made, sizeof made, "%d", number);
        name = made;
    }
    return strlen(name); // expect: dangling-pointer
}

size_t inside_its_block(const char *name, int number) {
    char made[16];
    if (!name) {
        snprintf(made, sizeof made, "%d", number);
        name = made;
    }
    return strlen(name);
}

static void set_text(struct parser *p, const char *text) { p->text = text; }
static int first_letter(const struct parser *p) { return p->text[0]; }

static void start(struct parser *p) {
    char line[8] = "text";
    set_text(p, line); // expect: dangling-pointer
}

int kept_by_a_setter(void) {
    struct parser p;
    start(&p);
    return first_letter(&p);
}

static void look_up(int **found) {
    int value = 1;
    *found = &value; // expect: dangling-pointer
}

int an_output(void) {
    int *found;
    look_up(&found);
    return *found;
}

static struct parser *innermost;

static int nested(int fails) {
    struct parser own = {"", innermost};
    innermost = &own; // expect: dangling-pointer
    if (fails) return -1;
    innermost = own.outer;
    return 0;
}

static int always_restored(int fails) {
    struct parser own = {"", innermost};
    if (!fails) innermost = &own;
    puts(innermost->text);
    if (!fails) innermost = own.outer;
    return 0;
}

int an_early_return(int fails) {
    always_restored(fails);
    puts(innermost->text);
    nested(fails);
    return innermost->text[0];
}

static void borrow(struct parser *p) {
    char line[8] = "text";
    p->text = line;
    first_letter(p);
}

int replaced_before_the_next_use(struct parser *p) {
    borrow(p);
    set_text(p, "other");
    return first_letter(p);
}

struct parser in_a_struct(void) {
    char line[8] = "text";
    struct parser made = {0};
    made.text = line;
    return made; // expect: dangling-pointer
}

static struct parser *new_parser(void) {
    char line[8] = "text";
    struct parser *made = malloc(sizeof *made);
    made->text = line; // expect: dangling-pointer
    return made;
}

int in_a_new_block(void) { return new_parser()->text[0]; }

static const char *names[8], *stack[8];
static int name_count, depth;

static void add_name(void) {
    char name[8] = "text";
    names[name_count++] = name; // expect: dangling-pointer
}

static void push_and_pop(void) {
    char name[8] = "text";
    stack[depth++] = name;
    depth--;
}

int in_a_table(void) {
    add_name();
    int first = names[0][0];
    push_and_pop();
    return first + stack[0][0];
}

int kept_past_its_block(struct parser *p, int is_empty) {
    if (is_empty) {
        char line[8] = "";
        set_text(p, line); // expect: dangling-pointer
    }
    return first_letter(p);
}
