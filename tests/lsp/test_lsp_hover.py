from lsp_editor import Editor
from lsprotocol import types

TWO_TARGETS = """\
int x, y;
void choose(int which) {
    int *p = which ? &x : &y;
    *p = 1;
}
"""
MANY = "".join(f"int v{n};\n" for n in range(25)) + (
    "static int *table[] = {" + ", ".join(f"&v{n}" for n in range(25)) + "};\n"
    "int get(int i) { int *p = table[i]; return *p; }\n"
)


async def test_hover_names_and_links_each_target(editor: Editor) -> None:
    await editor.start({"a.c": TWO_TARGETS})
    hover = await editor.hover("a.c", "*^p = 1")
    assert hover.startswith("`int *p` may point to 2 places here · complete\n")
    assert f"`x` global [a.c:1]({editor.uri('a.c')}#L1,5)" in hover
    assert " here" not in await editor.hover("a.c", "int *^p")
    assert "command:" not in hover


async def test_command_links_are_for_clients_that_ask(editor: Editor) -> None:
    await editor.start({"a.c": TWO_TARGETS}, commandLinks=True)
    assert (await editor.hover("a.c", "*^p = 1")).count("[why?](command:pointsto.explain?") == 2


async def test_a_client_without_markdown_gets_plain_text(editor: Editor) -> None:
    await editor.start({"a.c": TWO_TARGETS}, capabilities=types.ClientCapabilities())
    hover = await editor.hover("a.c", "*^p = 1")
    assert hover.startswith("int *p  may point to 2 places here · complete\n\n  x   global   a.c:1\n")


async def test_targets_request_gives_a_query_entry(editor: Editor) -> None:
    await editor.start({"a.c": TWO_TARGETS})
    answer = await editor.answer("a.c", "*^p = 1")
    assert (answer["expression"], answer["type"], answer["complete"]) == ("p", "int *", True)
    x = {"name": "x", "kind": "global", "file": "a.c", "line": 1, "column": 5, "uri": editor.uri("a.c")}
    assert x.items() <= answer["targets"][0].items()


async def test_only_pointers_get_a_hover(editor: Editor) -> None:
    await editor.start({"a.c": TWO_TARGETS})
    assert await editor.hover("a.c", "= ^which") is None
    assert await editor.answer("a.c", "^void") is None


async def test_members_parameters_and_macro_arguments(editor: Editor) -> None:
    source = """\
#define SET(to) (*(to) = 0)
struct box { int *item; } box;
int x;
static void clear(struct box *b) { SET(b->item); }
int main(void) { box.item = &x; clear(&box); }
"""
    await editor.start({"a.c": source})
    assert await editor.targets("a.c", "struct box *^b)") == {"box"}
    assert await editor.targets("a.c", "SET(b->^item)") == {"x"}


async def test_a_target_is_named_with_the_part_pointed_to(editor: Editor) -> None:
    source = """\
#include <stdlib.h>
struct trio { int a, b, c; } s;
int main(int n, char **argv) {
    int *one = &s.b, *two = n ? &s.b : &s.c, *first = n ? &s.a : &s.b;
    struct trio *made = malloc(sizeof *made);
    int *heap = &made->c;
}
"""
    await editor.start({"a.c": source})
    assert "- `s.b` global" in await editor.hover("a.c", "*^one")
    assert "- inside `s` global" in await editor.hover("a.c", "*^two")
    assert "- `s` global" in await editor.hover("a.c", "*^first")
    assert "- `malloc(sizeof *made)->c` heap" in await editor.hover("a.c", "*^heap")


async def test_a_long_set_shows_a_few_targets_and_groups_the_rest(editor: Editor) -> None:
    await editor.start({"a.c": MANY}, commandLinks=True)
    hover = await editor.hover("a.c", "return *^p")
    assert "25 places" in hover
    assert hover.count("why?") == 5
    assert "and 20 more: 20 in a.c" in hover
    assert "[Show all 25](command:pointsto.showTargets?" in hover


async def test_an_empty_set_says_why(editor: Editor) -> None:
    await editor.start({"a.c": "int main(void) { int *null = 0, *unset; return null == unset; }"})
    assert "only ever null" in (await editor.hover("a.c", "^null ==")).lower()
    assert "never assigned" in (await editor.hover("a.c", "== ^unset")).lower()


async def test_inactive_code_says_so(editor: Editor) -> None:
    await editor.start({"a.c": "int x;\n#ifdef NEVER\nint *p = &x;\n#endif\n"})
    assert "inactive" in await editor.hover("a.c", "*^p")


async def test_user_text_stays_plain(editor: Editor) -> None:
    await editor.start({"[a]_(b).c": 'const char *s = "`x` [a](b) |";\n'}, commandLinks=True)
    hover = await editor.hover("[a]_(b).c", "*^s")
    assert r"\`x\` \[a\]\(b\) \|" in hover
    assert r"[\[a\]\_\(b\).c:1](command:" in hover


async def test_two_files_are_linked_and_follow_unsaved_edits(editor: Editor) -> None:
    await editor.start(
        {
            "a.c": "extern int *shared;\nint main(void) { return *shared; }\n",
            "b.c": "int first, second;\nint *shared = &first;\n",
        }
    )
    assert await editor.targets("a.c", "return *^shared") == {"first"}
    editor.open("b.c")
    editor.replace("b.c", "&first", "&second")
    assert await editor.targets("a.c", "return *^shared") == {"second"}
    editor.close("b.c")
    assert await editor.targets("a.c", "return *^shared") == {"first"}


async def test_a_pointer_that_was_just_typed_gets_a_hover(editor: Editor) -> None:
    await editor.start({"a.c": TWO_TARGETS})
    editor.open("a.c")
    await editor.idle()
    editor.replace("a.c", "*p = 1;", "int *fresh = &x;")
    params = types.HoverParams(**editor.at("a.c", "*^fresh"))
    hover = await editor.request(types.TEXT_DOCUMENT_HOVER, params)
    assert hover.contents.value.startswith("`int *fresh`")


async def test_what_a_type_filters_out_is_named(editor: Editor) -> None:
    source = (
        "struct s { struct s *next; } one;\nchar mark;\n"
        "int main(int n, char **v) { struct s *p = n ? &one : (struct s *)&mark; return !p; }\n"
    )
    await editor.start({"a.c": source})
    assert "Filtered out by type: [mark](" in await editor.hover("a.c", "!^p")
