"""What narrowing tells apart, beyond the targets that tests/projects/context expects."""

import pytest

from pointsto_server import analysis
from pointsto_server.analysis.questions.narrowing import BUDGET, Budget, agenda
from pointsto_server.linking import wrappers

QUEUES = """
#include <stdlib.h>
struct queue { char *bytes; int used; };
static struct queue *make(void) {
    struct queue *q = calloc(1, sizeof *q);
    q->bytes = calloc(1, 64);
    return q;
}
static void fill(struct queue *q) { /*?any*/q->used = 1; }
struct queue *spare[12];
int main(void) {
    struct queue *in = make();
    struct queue *out = make();
    SPARES
    fill(in), fill(out), fill(spare[0]);
    out->used = 2;
    in->/*?used*/used = 3;
    return */*?in*/in->/*?a*/bytes + */*?out*/out->/*?b*/bytes;
}
""".replace("SPARES", "\n".join(f"spare[{each}] = make();" for each in range(12)))


def targets_of(analyse, declarations, body):
    return analyse(f"int x, y, z;\n{declarations}\nint main(int n, char **v) {{ {body} }}").targets()


def test_what_hangs_off_a_block_is_its_own(analyse):
    analysed = analyse(QUEUES)
    assert (analysed.alias("in", "out"), analysed.alias(), analysed.alias("in", "any")) == ("no", "no", "may")


def test_storage_that_a_shared_function_grows_is_its_holders(analyse, monkeypatch):
    monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", 1)
    layers = "".join(
        f"static void put{n + 1}(struct queue *q) {{ put{n}(q), put{n}(q); }}\n" for n in range(9)
    )
    grow = "static void put0(struct queue *q) { q->bytes = realloc(q->bytes, ++q->used); }\n"
    source = QUEUES.replace("struct queue *spare", f"{grow}{layers}struct queue *spare")
    analysed = analyse(source.replace("out->used = 2;", "put9(in), put9(out);"))
    assert len(analysed.targets("a")) == 2
    assert analysed.alias() == "no"


def test_a_container_with_many_users_gives_back_what_this_one_put_in(analyse):
    users = "".join(
        f"int n{n}; struct list l{n}; void use{n}(void) {{ push(&l{n}, &n{n}); }}\n" for n in range(1000)
    )
    source = f"""
    #include <stdlib.h>
    struct list {{ struct link {{ void *item; struct link *next; }} *first; }};
    static void push(struct list *list, void *item) {{
        struct link *link = calloc(1, sizeof *link);
        link->item = item, link->next = list->first;
        list->first = link;
    }}
    static void *top(struct list *list) {{ return list->first->next ? list->first->next->item : 0; }}
    {users}
    int main(void) {{ {"".join(f"use{n}();" for n in range(1000))} int */*?*/p = top(&l7); }}
    """
    assert analyse(source).targets() == {"n7"}


def test_the_blocks_of_one_constructor_are_a_family(analyse):
    analysed = analyse(QUEUES)
    many, one = analysed.answer("any"), analysed.answer("in")
    assert [each.family for each in many.targets] == ["make"] * 3
    assert (many.count, many.narrowed) == (3, True)
    assert [each.family for each in one.targets] == [""]
    assert one.targets[0].id in {each.id for each in many.targets}


def test_an_allocator_whose_callers_choose_the_type_makes_no_family(analyse):
    source = """
    #include <stdlib.h>
    static void *get(size_t size) { return malloc(size); }
    int main(int n, char **v) { long *a = get(sizeof *a), *b = get(sizeof *b); long */*?*/p = n ? a : b; }
    """
    assert [each.family for each in analyse(source).answer().targets] == ["", ""]


def test_with_no_budget_a_block_stands_for_every_call(analyse):
    analysed = analyse(QUEUES)
    view = analysed.view
    found = analysis.answer(view, analysis.select(view, analysed.markers["in"], budget=Budget(0, 0, 0)))
    assert (found.count, found.narrowed) == (14, False)


def test_a_write_to_another_callers_block_is_not_listed(analyse):
    analysed = analyse(QUEUES)
    view = analysed.view
    found = analysis.writes(view, analysis.lvalue_at(view, analysed.markers["used"]))
    assert {each.through for each in found.writes} == {"in->/*?used*/used", "q->used"}


def test_a_parameter_unfolds_by_caller(analyse):
    analysed = analyse(QUEUES)
    view = analysed.view
    calls = analysis.by_caller(view, analysis.select(view, analysed.markers["any"]))
    assert [(each.text, [one.span.line for one in each.answer.targets]) for each in calls] == [
        ("fill(in)", [11]),
        ("fill(out)", [12]),
        ("fill(spare[0])", [13]),
    ]


@pytest.mark.parametrize(
    ("declarations", "body", "expected"),
    [
        ("int *g = &x; void log(void) {}", "g = &y; log(); return */*?*/g;", "y"),
        ("int *g; void set(void) { g = &z; }", "g = &y; set(); return */*?*/g;", "z"),
        ("int *g = &x; void set(void) { if (x) g = &z; }", "g = &y; set(); return */*?*/g;", "y z"),
        ("int *volatile g = &x;", "g = &y; return */*?*/g;", "x y"),
        (
            "struct s { int *p; } a = {&x}, b = {&z};",
            "struct s *s = n ? &a : &b; s->p = &y; return *s->/*?*/p;",
            "y",
        ),
        (
            "struct s { int *p; } a = {&x}, b = {&z};",
            "struct s *s = &a; while (n--) { if (x) *s->/*?*/p = 1; s->p = &y; s = &b; }",
            "x y z",
        ),
        (
            "int *g; int set(void) { g = &z; return 0; } void use(int *p, int n) { */*?*/p = 1; }",
            "g = &y; use(g, set());",
            "y z",
        ),
        (
            "#include <pthread.h>\nint *g; void *run(void *_) { g = &z; return 0; }",
            "pthread_t t; pthread_create(&t, 0, run, 0); g = &y; pthread_join(t, 0); return */*?*/g;",
            "y z",
        ),
        (
            "#include <setjmp.h>\nint *g; jmp_buf back;",
            "g = &y; if (setjmp(back)) return */*?*/g; g = &z; longjmp(back, 1);",
            "y z",
        ),
        (
            "#include <stdlib.h>\nchar text[4], other[4];",
            "char *end; strtol(text, &end, 10); end = other; return */*?*/end;",
            "other",
        ),
        ("int *t[4] = {[0 ... 2] = &x, [3] = &y};", "int */*?*/p = t[1];", "x"),
        ("int *t[] = {&x, &y, &z};", "int */*?*/p = t[1];", "y"),
        (
            "int *g; void set(char flag) { if (flag) g = &x; else g = &y; } void on(int n) { set(n); }",
            "on(256); int */*?*/p = g;",
            "x y",
        ),
    ],
)
def test_what_a_read_can_see(analyse, declarations, body, expected):
    assert targets_of(analyse, declarations, body) == set(expected.split())


TABLE = """
int x, y, z;
static void on_x(void *data) { *(int *)/*?*/data = 1; }
static void on_y(void *data) {}
struct job { void (*run)(void *); void *data; } jobs[] = {{on_x, &x}, {on_y, &y}};
int main(int n, char **v) { %s jobs[n].run(jobs[n].data); }
"""


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("", "x"),
        ("jobs[n].run = on_y; jobs[n].data = &z;", "x"),
        ("jobs[n].data = &z;", "x z"),
        ("jobs[n].run = on_x;", "x y"),
    ],
)
def test_a_callback_gets_what_was_stored_with_it(analyse, change, expected):
    assert analyse(TABLE % change).targets() == set(expected.split())


def test_why_follows_a_callbacks_context_through_its_holder(analyse):
    program = analyse(
        """int x, y;
        struct job { void (*run)(void *); void *data; } jobs[2];
        static void on_x(void *data) { *(int *)/*?*/data = 1; }
        static void on_y(void *data) {}
        static void add(int at, void (*run)(void *), void *data) {
            jobs[at].run = run, jobs[at].data = data;
        }
        int main(int n, char **v) {
            add(0, on_y, &x), add(0, on_y, &y);
            add(1, on_x, &x);
            void *given = jobs[n].data;
            jobs[n].run(given);
        }"""
    )
    selection = analysis.select(program.view, program.markers[""])
    (target,) = analysis.answer(program.view, selection).targets
    lines = analysis.explain(program.view, selection, target).lines
    assert [each.span.line + 1 for each in lines if each.carries] == [1, 10, 6, 11, 12, 3]


def test_an_edit_is_narrowed_afresh(analyse):
    source = "int x, y, *g = &x; int main(void) { %s return */*?*/g; }"
    analysed = analyse(source % "")
    assert analysed.targets() == {"x"}
    analysed.edit(source % "g = &y;")
    assert analysed.targets() == {"y"}
    analysed.edit("int x, y, *g = &x; int main(void) { int n = */*?*/g; g = &y; }")
    assert analysed.targets() == {"x"}


def test_a_walk_that_keeps_growing_behind_a_pointer_ends_with_the_solved_set(analyse, monkeypatch):
    monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", 1)
    monkeypatch.setattr(agenda, "_SPARE_STEPS", -(10**9))
    queues = analyse(QUEUES)
    selection = analysis.select(queues.view, queues.markers["a"], budget=BUDGET)
    assert selection.narrowed is False and queues.alias() == "may"


def test_one_target_needs_no_walk_unless_its_objects_are_to_be_told_apart(analyse, monkeypatch):
    monkeypatch.setattr(wrappers, "_LARGE_PROGRAM", 1)
    queues, nothing = analyse(QUEUES), Budget(0, 0, 0, is_for_names=True)
    one, many = (analysis.select(queues.view, queues.markers[each], budget=nothing) for each in ("a", "in"))
    assert (one.narrowed, many.narrowed) == (True, False)
    assert queues.alias() == "no"


def test_a_constructor_over_a_common_header_makes_one_family(analyse):
    source = """
    #include <stdlib.h>
    struct object { struct object *next; int tag; } *all;
    struct text { struct object *next; int tag; size_t length; char *bytes; };
    static struct object *allocate(size_t size) { return all = malloc(size); }
    static struct text *make(size_t size) { return (struct text *)allocate(size); }
    static struct text *make_long(size_t size) { return make(size + 100); }
    int main(int n, char **v) {
        struct object *a = (struct object *)make_long(n);
        struct object *b = (struct object *)make(n);
        struct object */*?*/p = n ? a : b;
    }
    """
    assert [each.family for each in analyse(source).answer().targets] == ["make", "make"]


def test_realloc_does_not_give_back_a_mapping(analyse):
    source = """
    #include <stdlib.h>
    #include <sys/mman.h>
    int main(int n, char **v) {
        char *text = n ? mmap(0, n, PROT_READ, MAP_PRIVATE, 0, 0) : malloc(n);
        char */*?*/grown = n ? 0 : realloc(text, 9);
    }
    """
    assert analyse(source).targets() == {"malloc(n)", "realloc(text, 9)"}


def test_mremap_can_give_back_the_mapping(analyse):
    source = """
    #define _GNU_SOURCE
    #include <sys/mman.h>
    int main(int n, char **v) {
        char *text = mmap(0, n, PROT_READ, MAP_PRIVATE, 0, 0);
        char */*?*/grown = mremap(text, n, 9, 0);
    }
    """
    assert analyse(source).targets() == {"mmap(0, n, PROT_READ, MAP_PRIVATE, 0, 0)", "mremap(text, n, 9, 0)"}
