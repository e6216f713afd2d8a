"""Reads what the files in programs/ expect. An expectation is a line with an expression and a comment:

p; // is x | y           exactly these targets; `is nothing` for none
p; // has x; lacks y     these among others, and not those; `external` stands for any external target
p == q; // alias no      or may, or unknown; `possible` is either of those two
"""

import re
from pathlib import Path
from typing import NamedTuple

PROGRAMS = sorted(Path(__file__).parent.glob("programs/*.c"))
_EXPECTATION = re.compile(r"\s*(.+); // ((?:is|has|lacks|alias) .*)")
_FUNCTION = re.compile(r"(?:\w+ )+\**(\w+)\(.*\{$")


class Expectation(NamedTuple):
    line: int
    expression: str
    clauses: str

    def faults(self, analysed):
        for clause in self.clauses.split("; "):
            verb, _, rest = clause.partition(" ")
            if verb == "alias":
                found = analysed.alias(f"{self.line}_0", f"{self.line}_1")
                holds = found != "no" if rest == "possible" else found == rest
            else:
                wanted = set(rest.split(" | ")) - {"nothing"}
                found = {
                    "external" if each.kind == "external" and each.name not in wanted else each.name
                    for each in analysed.answer(f"{self.line}_0").targets
                }
                holds = {"is": found == wanted, "has": found >= wanted, "lacks": not found & wanted}[verb]
            if not holds:
                yield f"line {self.line}: `{self.expression}` {clause}, but found {found}"


def read(path):
    """The text with each expression put in a marked variable, and the expectations of each function."""
    lines, expectations, function = path.read_text(encoding="utf-8").split("\n"), {}, ""
    for number, line in enumerate(lines, 1):
        if head := _FUNCTION.match(line):
            function = head[1]
        elif match := _EXPECTATION.fullmatch(line):
            sides = match[1].split(" == ") if match[2].startswith("alias") else [match[1]]
            probes = (f"__auto_type /*?{number}_{i}*/probe{i} = ({side});" for i, side in enumerate(sides))
            lines[number - 1] = f"{{ {' '.join(probes)} }}"
            expectations.setdefault(function, []).append(Expectation(number, *match.groups()))
    return "\n".join(lines), expectations
