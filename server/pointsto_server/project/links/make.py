"""The steps that a makefile's rules would take, with its pattern rules and make's own."""

import os
import re
from collections.abc import Iterator

from pointsto_extractor.sources import Sources
from pointsto_server.project.links.limits import Budget
from pointsto_server.project.links.make_variables import stem_of
from pointsto_server.project.links.makefile import Makefile, Rule
from pointsto_server.project.relocation import Paths
from pointsto_server.project.steps import OBJECT, SOURCE, UNKNOWN, Step, by_inputs, steps_of_script

# To expand every other recipe would take most of the time.
_MAY_LINK = re.compile(r"\s-o|\bar\b|\$[({](?:\w*(?:CC|LD|LINK|AR)\b|call )")
_LINK = ["$(CC) $(LDFLAGS) $^ $(LOADLIBES) $(LDLIBS) -o $@"]
_IMPLICIT = [
    *(
        (f"%.{made}", Rule([f"%.{source}"], ["$(CC) -c $< -o $@"]))
        for made in ("o", "lo", "obj")
        for source in ("c", "cc", "cpp", "S", "s")
    ),
    ("%", Rule(["%.o"], _LINK)),
    ("%", Rule(["%.c"], _LINK)),
]


def read_steps(path: str, sources: Sources, budget: Budget) -> list[Step]:
    return list(
        _Make(Makefile(path, sources, budget), sources, budget).steps(is_template=path.endswith(".in"))
    )


class _Make:
    def __init__(self, makefile: Makefile, sources: Sources, budget: Budget) -> None:
        self._makefile = makefile
        self._sources = sources
        self._budget = budget
        self._paths = Paths(sources)
        self._patterns = [each for each in makefile.patterns if each[1].recipe] + _IMPLICIT
        everywhere = makefile.variables.value("VPATH").replace(":", " ").split()
        self._search_paths = [("%", ""), *makefile.search_paths, *(("%", each) for each in everywhere)]
        rules = makefile.rules
        named = (os.path.normpath(name) for each in rules.values() for name in each.prerequisites)
        self._mentioned = dict.fromkeys([*rules, *named])
        self._phony = set(rules.get(".PHONY", Rule()).prerequisites)

    def steps(self, is_template: bool) -> Iterator[Step]:
        waiting, seen = list(self._mentioned), set(self._mentioned)
        while waiting:
            target = waiting.pop()
            if SOURCE.search(target):
                continue
            rule = self._rule_for(target)
            inputs = [self._located(each) or each for each in rule.prerequisites]
            waiting += sorted(set(inputs) - seen)
            seen.update(inputs)
            if OBJECT.search(target) and (source := next(filter(SOURCE.search, inputs), None)):
                output, source = (self._paths.find(self._makefile.folder, each) for each in (target, source))
                yield Step(output, (source,))
                continue
            # An object is always a prerequisite, so a word that is not known elsewhere is only a flag.
            unknown = (UNKNOWN,) if is_template or UNKNOWN in "".join(inputs) else ()
            steps = list(self._run(target, rule, inputs)) if any(map(_MAY_LINK.search, rule.recipe)) else []
            yield from (step._replace(inputs=step.inputs + unknown) for step in steps)
            if not steps and "$@" in "".join(rule.recipe) and target not in self._phony:
                yield from by_inputs(target, inputs, self._makefile.folder, self._paths)

    def _run(self, target: str, rule: Rule, inputs: list[str]) -> Iterator[Step]:
        variables = self._makefile.variables
        automatic = {"@": target, "<": "".join(inputs[:1]), "*": rule.stem}
        automatic |= {"@D": os.path.dirname(target) or ".", "@F": os.path.basename(target)}
        with variables.private(), variables.scope(automatic | dict.fromkeys("^+?", " ".join(inputs))):
            for assignment in rule.assignments:
                variables.assign(*assignment)
            script = variables.expand(self._budget.spend("\n".join(rule.recipe)))
        return steps_of_script(script, self._makefile.folder, self._paths, self._sources)

    def _rule_for(self, target: str) -> Rule:
        own = self._makefile.rules.get(target, Rule())
        if own.recipe or target in self._phony:
            return own
        folder, name = os.path.split(target)
        for pattern, rule in self._patterns:
            # A pattern with no folder is matched against the name alone.
            prefix, matched = ("", target) if os.sep in pattern else (folder, name)
            if not (stem := stem_of(pattern, matched)) or (pattern == "%" and OBJECT.search(target)):
                continue
            needed = {
                os.path.normpath(
                    os.path.join(prefix, each.replace("%", stem, 1)) if "%" in each else each
                ): each
                for each in rule.prerequisites
            }
            if all(self._can_be_had(path) for path, written in needed.items() if "%" in written):
                self._budget.spend("".join(needed))
                return Rule([*needed, *own.prerequisites], rule.recipe, stem, own.assignments)
        return own

    def _can_be_had(self, name: str) -> bool:
        if name in self._mentioned or self._located(name):
            return True
        with self._budget.nested():
            return bool(OBJECT.search(name) and self._rule_for(name).recipe)

    def _located(self, name: str) -> str | None:
        """A source file, along the search path."""
        folders = (folder for pattern, folder in self._search_paths if stem_of(pattern, name) is not None)
        found = (os.path.join(folder, name) for folder in (folders if SOURCE.search(name) else ()))
        return next(
            (each for each in found if self._sources.exists(os.path.join(self._makefile.folder, each))), None
        )
