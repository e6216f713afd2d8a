"""Where a pointer's objects are freed."""

from pointsto_server import analysis

NOTES = """\
#include <stdlib.h>
#include <string.h>
struct note { char *text; struct note *next; };
static void note_free(struct note *n) {
    free(n->text);
    free(n);
}
static void discard(struct note *n) { note_free(n); }
int main(void) {
    struct note *first = malloc(sizeof *first), *second = malloc(sizeof *second), *kept = malloc(8);
    first->text = strdup("first");
    second->text = strdup("second");
    note_free(/*?first*/first);
    discard(/*?second*/second);
    return /*?kept*/kept || first->/*?text*/text;
}
"""


def frees(project, marker=""):
    view = project.view
    return analysis.frees(view, analysis.select(view, project.markers[marker]))


def chains(project, marker=""):
    """For each place, the lines from there down to the library's call."""

    def chain(entry):
        return [entry.span.line + 1, *chain(entry.inside)] if entry else []

    return [chain(each) for each in frees(project, marker).frees]


def test_a_place_is_the_call_that_chose_the_object(analyse):
    project = analyse(NOTES)
    assert chains(project, "first") == [[13, 6]]
    assert chains(project, "second") == [[14, 8, 6]]
    assert chains(project, "text") == [[13, 5]]
    assert chains(project, "kept") == []


def test_an_entry_has_its_function_and_line(analyse):
    found = frees(analyse(NOTES), "first")
    (entry,) = found.frees
    assert (found.expression, found.complete, found.caveat) == ("first", True, "")
    assert (entry.function, entry.inside.function, entry.inside.text) == ("main", "note_free", "free(n);")


def test_a_list_is_freed_by_the_call_that_is_given_its_head(analyse):
    project = analyse("""\
        #include <stdlib.h>
        struct node { struct node *next; };
        static void free_all(struct node *n) { while (n) { struct node *next = n->next; free(n); n = next; } }
        int main(void) {
            struct node *head = malloc(8), *tail = calloc(1, 8), *other = calloc(1, 8);
            head->next = /*?*/tail;
            free_all(head);
            free_all(other);
        }
    """)
    assert chains(project) == [[7, 3]]


def test_reallocation_hooks_and_callbacks_of_a_library(analyse):
    project = analyse("""\
        #include <pthread.h>
        #include <stdlib.h>
        static void (*release)(void *) = free;
        static void *work(void *data) { free(data); return 0; }
        int main(void) {
            pthread_t id;
            char *p = malloc(8);
            if (rand()) pthread_create(&id, 0, work, p);
            else if (rand()) release(/*?*/p);
            else p = realloc(p, 16);
        }
    """)
    assert [(each.span.line + 1, each.moves) for each in frees(project).frees] == [
        (9, False),
        (10, True),
        (4, False),
    ]


def test_a_variable_that_is_replaced_through_its_address(analyse):
    project = analyse("""\
        #include <stdlib.h>
        static char *spare;
        static void swap_in(char **slot) { *slot = spare; }
        static void drop(char *p) { swap_in(&p); free(p); }
        int main(void) { /*?*/spare = malloc(8); drop(malloc(4)); }
    """)
    assert chains(project) == [[4]]


def test_unread_code_gets_a_caveat(analyse):
    project = analyse(
        "#include <stdlib.h>\nint main(void) { char *p = malloc(8); *(/*?*/p) = 0; drop(p +); }"
    )
    assert "could not be analysed" in frees(project).caveat


def test_the_blocks_of_one_constructor_are_told_apart(analyse):
    users = "".join(
        f"void use{n}(void) {{ struct note *n = note_new(); note_free(/*?n{n}*/n); }}\n" for n in range(40)
    )
    project = analyse(
        "#include <stdlib.h>\nstruct note { char *text; };\n"
        "struct note *note_new(void) { struct note *n = malloc(8); n->text = malloc(8); return n; }\n"
        "void note_free(struct note *n) { free(n->text); free(n); }\n"
        + users
        + f"int main(void) {{ {''.join(f'use{n}();' for n in range(40))} }}\n"
    )
    assert chains(project, "n7") == [[12, 4]]


def test_a_function_that_many_calls_lead_to_is_the_one_that_chooses(analyse):
    callers = "".join(
        f"static void run{n}(struct state *s) {{ collect(s); }}\n"
        f"void entry{n}(void) {{\n run{n}(&one);\n run{n}(&other);\n}}\n"
        for n in range(6)
    )
    entries = "".join(f"entry{n}();" for n in range(6))
    project = analyse(
        "#include <stdlib.h>\nstruct state { int *spare; } one, other;\n"
        "static void collect(struct state *s) { free(s->spare); }\n"
        f"{callers}int main(void) {{ int *p = malloc(4); one.spare = other.spare = /*?*/p; {entries} }}\n"
    )
    assert chains(project) == [[3]]
