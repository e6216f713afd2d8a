/* Working in place is fine until a round reads what an earlier one wrote. */
#include <ctype.h>
#include <string.h>

static void twice(int *out, const int *in, int n) {
    for (int i = 0; i < n; i++) out[i] = 2 * in[i];
}

static void reverse(int *out, const int *in, int n) {
    for (int i = 0; i < n; i++) out[i] = in[n - 1 - i]; // expect: may-alias
}

static void reverse_in_pairs(int *out, const int *in, int n) {
    for (int i = 0, j = n - 1; i < j; i++, j--) {
        int first = in[i], last = in[j];
        out[i] = last;
        out[j] = first;
    }
}

static void look_back(int *out, const int *in, int n) {
    for (int i = 1; i < n; i++) out[i] = in[i] - in[i - 1]; // expect: may-alias
}

static void look_ahead(int *out, const int *in, int n) {
    for (int i = 0; i + 1 < n; i++) out[i] = in[i + 1] - in[i];
}

static void look_back_going_down(int *out, const int *in, size_t n) {
    for (size_t i = n; i-- > 1;) out[i] = in[i] - in[i - 1];
}

static void copy_up(int *to, const int *from, int n) {
    while (n--) *to++ = *from++; // expect: may-alias
}

static void copy_down(int *to, const int *from, int n) {
    while (n--) *to++ = *from++;
}

static void copy_to_other_half(int *to, const int *from, int n) {
    for (int i = 0; i < n; i++) to[i] = from[i];
}

static void move(char *to, const char *from, size_t n) {
    if (to < from) for (size_t i = 0; i < n; i++) to[i] = from[i];
    else while (n--) to[n] = from[n];
}

static void divide_all(int *numbers, int n, const int *by) {
    for (int i = 0; i < n; i++) numbers[i] /= *by; // expect: may-alias
}

static void divide_the_others(int *numbers, int n, const int *by) {
    for (int i = 0; i < n; i++) numbers[i] /= *by;
}

static void add_up(int *total, const int *numbers, int n) {
    for (int i = 0; i < n; i++) *total += numbers[i]; // expect: may-alias
}

static void cleared_first(int *out, const int *in, int n) {
    for (int i = 0; i < n; i++) out[i] = 0;
    for (int i = 0; i < n; i++) out[i] += in[i]; // expect: may-alias
}

static void cleared_by_memset(int *out, const int *in, int n) {
    memset(out, 0, n * sizeof *out);
    for (int i = 0; i < n; i++) out[i] += in[i]; // expect: may-alias
}

static void shuffle(int *out, const int *in, const int *order, int n) {
    for (int i = 0; i < n; i++) out[i] = in[order[i]]; // expect: may-alias
}

static void multiply(double out[3][3], double a[3][3], double b[3][3]) {
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            double sum = 0;
            for (int k = 0; k < 3; k++) sum += a[i][k] * b[k][j]; // expect: may-alias
            out[i][j] = sum;
        }
}

static void add(double out[3][3], double a[3][3], double b[3][3]) {
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) out[i][j] = a[i][j] + b[i][j];
}

static void transpose(int *out, const int *in, int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) out[i * n + j] = in[j * n + i]; // expect: may-alias
}

static void negate(int *out, const int *in, int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) out[i * n + j] = -in[i * n + j];
}

static void drop_spaces(char *out, const char *in) {
    for (; *in; in++)
        if (*in != ' ') *out++ = *in;
    *out = 0;
}

static void unescape(char *out, const char *in) {
    while (*in) {
        if (*in == '\\') in++;
        *out++ = *in++;
    }
}

static void escape(char *out, const char *in) {
    while (*in) { // expect: may-alias
        char c = *in++;
        if (c == '"') *out++ = '\\';
        *out++ = c;
    }
}

static void upper(char *out, const char *in) {
    size_t i = 0;
    do out[i] = toupper(in[i]);
    while (i++ < 8);
}

static void smear(void) {
    int numbers[8] = {1}, *to = numbers + 1, *from = numbers;
    for (int i = 0; i < 7; i++) to[i] = from[i]; // expect: may-alias
}

static int double_buffer(int n) {
    int one[4] = {0}, other[4], *now = one, *next = other;
    while (n--) {
        for (int i = 1; i < 4; i++) next[i] = now[i - 1];
        int *kept = now;
        now = next;
        next = kept;
    }
    return 0;
}

struct node { struct node *next; int value; };

static struct node *reverse_list(struct node *list) {
    struct node *done = 0;
    while (list) {
        struct node *next = list->next;
        list->next = done;
        done = list;
        list = next;
    }
    return done;
}

int main(int n, char **words) {
    int numbers[16] = {0}, order[16] = {0};
    double m[3][3] = {{0}}, other[3][3] = {{0}};
    char text[32] = "a b";
    struct node last = {0}, first = {&last};
    twice(numbers, numbers, n);
    reverse(numbers, numbers, n);
    reverse_in_pairs(numbers, numbers, n);
    look_back(numbers, numbers, n);
    look_ahead(numbers, numbers, n);
    look_back_going_down(numbers, numbers, n);
    copy_up(numbers + 1, numbers, n);
    copy_down(numbers, numbers + 1, n);
    copy_to_other_half(numbers + 8, numbers, 8);
    copy_to_other_half(numbers + n, numbers, n);
    move(text + 1, text, n);
    divide_all(numbers, n, &numbers[0]);
    divide_the_others(numbers + 1, n, &numbers[0]);
    divide_the_others(numbers, 4, &numbers[4]);
    add_up(&numbers[2], numbers, 8);
    cleared_first(numbers, numbers, n);
    cleared_by_memset(numbers, numbers, n);
    shuffle(numbers, numbers, order, n);
    multiply(m, m, other);
    add(m, m, m);
    transpose(numbers, numbers, n);
    negate(numbers, numbers, n);
    drop_spaces(text, text);
    unescape(text, text);
    escape(text, text);
    upper(text, text);
    smear();
    reverse_list(&first);
    return double_buffer(n);
}
