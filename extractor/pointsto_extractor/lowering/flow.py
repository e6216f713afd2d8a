"""A function's control flow, as blocks. Only the warnings use it: the analysis ignores order."""


class Flow:
    def __init__(self, successors: list[list[int]]) -> None:
        self.successors = successors
        self.block = self.new_block()
        self.breaks: list[int] = []
        self.continues: list[int] = []
        self.switches: list[int] = []
        self._labels: dict[str, int] = {}

    def new_block(self) -> int:
        self.successors.append([])
        return len(self.successors) - 1

    def branch_from(self, block: int) -> None:
        self.block = self.new_block()
        self.successors[block].append(self.block)

    def go_on_in(self, block: int) -> None:
        self.successors[self.block].append(block)
        self.block = block

    def join(self, other: int) -> None:
        self.branch_from(self.block)
        self.successors[other].append(self.block)

    def jump(self, block: int | None) -> None:
        if block is not None:
            self.successors[self.block].append(block)
        self.block = self.new_block()

    def label(self, name: str) -> int:
        if name not in self._labels:
            self._labels[name] = self.new_block()
        return self._labels[name]
