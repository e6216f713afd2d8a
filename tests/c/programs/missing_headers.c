/* Types and macros from a header that cannot be found. */
#include "nowhere.h"

static int x, y;
struct holder { Handle handle; int *p; Callback done; uint128 wide; int *q; };

API int *decorated(int *p) { return p; }
static Result CALLING_CONVENTION with_convention(int *p) { return p; }
static Widget *identity(Widget *w) { return w; }
DECLARE_THING(second);
static int *after_macro = &x;
static int *with_suffix(int *p) NO_THROW { return p; }
static int *annotated(IN int *p, OUT Widget *w UNUSED) { return p; }
static int *trailing UNUSED = &y;

static void unknown_types(void) {
    Widget local, *w = &local;
    const Widget *c = (const Widget *)w;
    Handle h = (Handle)&x;
    identity(w); // is local
    c; // is local
    h; // is x
    (Widget *)&y; // is y
    struct holder s = {.p = &x, .q = &y};
    s.p; // is x
    s.q; // is y
    Result (*f)(int *) = with_convention;
    f; // is with_convention
}

static void unknown_members(void) {
    Widget local, *w = &local, copy;
    w->data = &x;
    local.data; // has x
    local.inner.other = &y;
    w->inner.other; // has y
    copy = local;
    copy.data; // has x
}

static void unknown_macros(void) {
    decorated(&x); // has x
    with_convention(&y); // has y
    with_suffix(&x); // has x
    annotated(&y, 0); // has y
    after_macro; // is x
    trailing; // is y
    SOME_GLOBAL; // has external
    MAKE(Widget); // has external
}
