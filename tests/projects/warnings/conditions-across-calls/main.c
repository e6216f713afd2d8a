/* A guard on NULL, a constant argument or a tag decides whether a callee, or its callee, does the harm. */
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
struct buffer { char *data; int kind; };
enum { KEEP, RELEASE };
static void finish(struct buffer *b, int mode) { if (mode == RELEASE) free(b->data); }
static void pass_on(struct buffer *b, int mode) { finish(b, mode); }
static void by_kind(struct buffer *b) { if (b->kind == 2) free(b->data); }
static void grow_if(struct buffer *b, int may_grow) { if (may_grow) b->data = realloc(b->data, 64); }
static void show(const struct tm *when) {
    time_t now = 0;
    if (!when) when = localtime(&now);
    printf("%d", when->tm_year);
}
static void report(const struct tm *when) { show(when); }
static void look_up(int by_id) { if (by_id) getpwuid(0); }

static char kept(struct buffer *b) { char *p = b->data; pass_on(b, KEEP); return *p; }
static char released(struct buffer *b) { char *p = b->data; pass_on(b, RELEASE); return *p; } // expect: may-alias
static char other_kind(struct buffer *b) { char *p = b->data; b->kind = 1; by_kind(b); return *p; }
static char that_kind(struct buffer *b) { char *p = b->data; b->kind = 2; by_kind(b); return *p; } // expect: may-alias
static char not_grown(struct buffer *b) { char *p = b->data; grow_if(b, 0); return *p; }
static char grown(struct buffer *b) { char *p = b->data; grow_if(b, 1); return *p; } // expect: stale-pointer
static int given(time_t t) { struct tm *then = gmtime(&t); if (!then) return 0; report(then); return then->tm_mon; }
static int used_first(time_t t) { struct tm *then = gmtime(&t); report(then); return then->tm_mon; }
static int left_out(time_t t) { struct tm *then = gmtime(&t); report(NULL); return then->tm_mon; } // expect: may-alias
static int no_look_up(void) { struct passwd *p = getpwnam("a"); look_up(0); return p->pw_uid; }
static int a_look_up(void) { struct passwd *p = getpwnam("a"); look_up(1); return p->pw_uid; } // expect: may-alias

int main(int n, char **words) {
    struct buffer *b = calloc(1, sizeof *b);
    b->data = malloc(8);
    kept(b), released(b), other_kind(b), that_kind(b), not_grown(b), grown(b);
    return given(n) + used_first(n) + left_out(n) + no_look_up() + a_look_up();
}
