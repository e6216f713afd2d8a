"""Writes random, pointer-heavy C programs that say, when run, where each probed pointer pointed.

A pointer is sent along a chain of moves. One move puts it in a random struct, in random storage, and
sends a pointer to that struct along a chain of its own, so that every idiom meets every other.
"""

import itertools
import random
import re
from dataclasses import dataclass

from idioms import COPIES, FILLERS, HELPERS, MOVES, STORAGE

# The analysis does not define TRACE, so it sees nothing of the recording.
PRELUDE = """#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef TRACE
#include <stdio.h>
#define OBJECT(id, p, size) printf("object %d %lu %lu\\n", id, (unsigned long)(p), (unsigned long)(size))
#define PROBE(id, p) printf("probe %d %lu\\n", id, (unsigned long)(p))
#else
#define OBJECT(id, p, size)
#define PROBE(id, p)
#endif
static int zero, one = 1;
"""
SEEDS_TO_COVER = 25  # any run of this many seeds has every idiom of the families asked for


@dataclass
class Program:
    text: str
    names: dict[int, set[int]]  # for each object, the lines (from 0) that may stand for it
    history: dict[int, str]  # for each probe, the idioms that came just before it
    idioms: set[str]
    excused: set[int]  # the probes for which a misfit or a caveat will do


def generate(seed, families=()):
    idioms = [each for family in families for each in family.idioms]
    return _Writer(random.Random(seed), families).program(idioms[seed % SEEDS_TO_COVER :: SEEDS_TO_COVER])


class _Writer:
    def __init__(self, rng, families):
        self.rng = rng
        self.helpers, self.pieces = HELPERS, {"move": MOVES, "storage": STORAGE, "copy": COPIES}
        for family in families:
            self.helpers = family.helpers | self.helpers  # each stands before those that it uses
            self.pieces = {kind: each | family.pieces[kind] for kind, each in self.pieces.items()}
        self.due = {}  # kind: the idiom to pick next
        self.idioms = set()
        self.excuses = {name for family in families for name in family.excused}
        self.is_excused = False  # whether the pointer at hand came through such an idiom
        self.excused = set()
        self.typedefs = {}
        self.numbers = itertools.count(1)
        self.top, self.body = [], []
        self.allocators = {}  # object: the helpers that it came from
        self.history = {}
        self.recent = []

    def program(self, featured):
        """Each featured idiom begins a chain of its own."""
        chains = len(featured) or self.rng.randint(1, 4)
        functions = []
        for number in range(chains):
            self.body, self.is_excused = [], False
            if featured:
                self.chain_from(*featured[number])
            else:
                self.chain(*self.source(), depth=self.rng.randint(1, 3))
            functions += [f"static void chain{number}(void) {{", *self.body, "}"]
        calls = "".join(f"chain{number}(); " for number in range(chains))
        code = "\n".join([*self.top, *functions, f"int main(void) {{ {calls}return 0; }}\n"])
        used = self.helpers_of(code)
        helpers = [
            text.replace("/*new*/", f"/*new {name}*/") for name, text in self.helpers.items() if name in used
        ]
        text = PRELUDE + "\n".join([*helpers[::-1], code])
        lines = {}
        for number, line in enumerate(text.split("\n")):
            for maker in re.findall(r"/\*new (\w+)\*/", line):
                lines.setdefault(maker, set()).add(number)
        names = {
            made: set().union(*(lines.get(each, ()) for each in (str(made), *allocators)))
            for made, allocators in self.allocators.items()
        }
        return Program(text, names, self.history, self.idioms, self.excused)

    def helpers_of(self, text):
        helpers = self.helpers
        found = [name for name in helpers if re.search(rf"\b{name}", text)]
        for name in found:
            found += [
                each for each in helpers if each not in found and re.search(rf"\b{each}", helpers[name])
            ]
        return found

    def write(self, piece, **values):
        number = next(self.numbers)
        if "$other" in piece:
            values["other"] = self.decoy(values["T"])
        if "$object" in piece:
            self.allocators[number] = self.helpers_of(piece)
            piece = re.sub(r"\$object\((.*?)\)", rf"OBJECT({number}, \1);", piece)
        piece = re.sub(r"\$probe\((.*?)\)", lambda match: self.probing(match[1]), piece)
        piece = piece.replace("@", f"_{number}").replace("/*new*/", f"/*new {number}*/")
        top, _, body = re.sub(r"\$(\w+)", lambda match: values[match[1]], piece).rpartition("---")
        self.top += [top] * bool(top)
        self.body.append(body)
        return number

    def pick(self, kind, pieces=None):
        pieces = pieces or self.pieces[kind]
        name = self.due.pop(kind, None) or self.rng.choice(list(pieces))
        self.recent.append(f"{kind} {name}")
        self.idioms.add(f"{kind} {name}")
        self.is_excused |= f"{kind} {name}" in self.excuses
        piece = pieces[name](self.rng) if callable(pieces[name]) else pieces[name]
        piece = re.sub(r"`([^`]*)`", lambda match: self.rng.choice(match[1].split("|")), piece)
        return re.sub(r"\$fill\b", lambda _: self.fillers(), piece)

    def decoy(self, pointer):
        """An address that fits the pointer, so that losing the real one does not just leave a set empty."""
        name, declaration = f"decoy{next(self.numbers)}", self.typedefs[pointer]
        if declaration.endswith("*{}"):
            self.top.append(f"static {declaration.removesuffix('*{}')}{name};")
        else:
            self.top.append(f"static int {name}(void) {{ return 1; }}")
        return f"(&{name})"

    def typedef(self, declaration):
        name = f"T{next(self.numbers)}"
        self.typedefs[name] = declaration
        self.top.append(f"typedef {declaration.format(name)};")
        return name

    def variable(self, type_):
        name = f"v{next(self.numbers)}"
        self.body.append(f"{type_} {name};")
        return name

    def probing(self, variable):
        number = next(self.numbers)
        self.history[number] = ", ".join(self.recent)
        if self.is_excused:
            self.excused.add(number)
        return f"(void)/*?{number}*/{variable}; PROBE({number}, {variable});"

    def probe(self, variable):
        self.body.append(self.probing(variable))
        self.recent = []

    def make(self, piece, pointer, size, **values):
        out = self.variable(pointer)
        made = self.write(piece, out=out, **values)
        self.allocators[made] = self.helpers_of(piece)
        self.body.append(f"OBJECT({made}, {out}, {size});")
        self.probe(out)
        return out

    def storage(self, type_, pointer):
        return self.make(self.pick("storage"), pointer, f"sizeof({type_})", S=type_)

    def source(self):
        kind = self.rng.choice(["function", "string", "text", "int", "record"])
        if kind == "function":
            pointer = self.typedef("int (*{})(void)")
            return self.make("static int f@(void) { return 0; } /*new*/ --- $out = f@;", pointer, 1), pointer
        if kind in ("string", "text"):
            pointer = self.typedef("const char *{}")
            piece = '$out = "s@"; /*new*/' if kind == "string" else '$out = strdup("text"); /*new*/'
            return self.make(piece, pointer, 3), pointer
        type_ = (
            "int" if kind == "int" else self.typedef(f"struct {{{{ {self.fillers(1, braces=True)} }}}} {{}}")
        )
        pointer = self.typedef(type_ + " *{}")
        return self.storage(type_, pointer), pointer

    def fillers(self, fewest=0, braces=False):
        chosen = self.rng.choices(FILLERS, k=self.rng.randint(fewest, 2))
        text = " ".join(each.replace("@", f"_{next(self.numbers)}") for each in chosen)
        return text.replace("{", "{{").replace("}", "}}") if braces else text

    def chain(self, value, type_, depth):
        for _ in range(self.rng.randint(1, 3)):
            if depth and self.rng.random() < 0.5:
                value = self.through_struct(value, type_, depth - 1)
            else:
                value = self.move(value, type_)
            self.probe(value)
        return value

    def chain_from(self, kind, name):
        value, type_ = self.source()
        self.due[kind] = name
        value = self.move(value, type_) if kind == "move" else self.through_struct(value, type_, depth=0)
        self.probe(value)
        self.chain(value, type_, depth=self.rng.randint(0, 1))

    def move(self, value, type_):
        out = self.variable(type_)
        self.write(self.pick("move"), T=type_, out=out, **{"in": value})
        return out

    def struct_around(self, type_):
        """A new struct, and the path to its member of that type."""
        member, path = f"{type_} held;", ".held"
        for _ in range(self.rng.randint(0, 2)):
            keyword = self.rng.choice(["struct", "struct", "union"])
            name = f"in{next(self.numbers)}"
            declarator, step = self.rng.choice([("", ""), (name, f".{name}"), (f"{name}[3]", f".{name}[1]")])
            member = f"{keyword} {{ {self.fillers()} {member} {self.fillers()} }} {declarator};"
            path = step + path
        name = f"struct s{next(self.numbers)}"
        self.top.append(f"{name} {{ {self.fillers()} {member} {self.fillers()} }};")
        return name, path

    def through_struct(self, value, type_, depth):
        rng = self.rng
        was_excused, self.is_excused = self.is_excused, False
        struct, path = self.struct_around(type_)
        pointer = self.typedef(struct + " *{}")

        def member(owner):
            return f"{owner}->{path[1:].replace('[1]', rng.choice(['[1]', '[one]']))}"

        box = self.storage(struct, pointer)
        offset = f"offsetof({struct}, {path[1:]})"
        stores = {
            "member": f"{member(box)} = {value};",
            "designator": f"*{box} = ({struct}){{{path} = {value}}};",
            "offset": f"*({type_} *)((char *){box} + {offset}) = {value};",
            "memcpy": f"memcpy(&{member(box)}, &{value}, sizeof {value});",
        }
        self.write(self.pick("store", stores))
        history, self.recent = self.recent, []
        if rng.random() < 0.4 or "copy" in self.due:
            other = self.storage(struct, pointer)
            self.write(self.pick("copy"), S=struct, offset=offset, out=other, **{"in": box})
            box, history, self.recent = other, history + self.recent, []
        if rng.random() < 0.3:
            inner_type = self.typedef(type_ + " *{}")
            inner = self.variable(inner_type)
            self.write(f"{inner} = &{member(box)};")
            inner = self.chain(inner, inner_type, depth)
            box = self.variable(pointer)
            ways = {"bytes": f"(char *){inner} - {offset}", "integer": f"(uintptr_t){inner} - {offset}"}
            self.write(f"{box} = ({pointer})({self.pick('container_of', ways)});")
            self.probe(box)
            history.append("container_of")
        elif rng.random() < 0.8:
            box = self.chain(box, pointer, depth)
        out, self.recent = self.variable(type_), history
        loads = {
            "member": f"{out} = {member(box)};",
            "copy": f"{struct} c@ = *{box}; {out} = c@{path};",
            "offset": f"{out} = *({type_} *)((char *){box} + {offset});",
            "offset in a variable": f"size_t n@ = {offset}; {out} = *({type_} *)((char *){box} + n@);",
        }
        self.write(self.pick("load", loads))
        self.is_excused |= was_excused
        return out
