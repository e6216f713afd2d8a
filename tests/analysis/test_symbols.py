"""A unit's symbols after an edit are those that it would have if it were read afresh."""

import random

from projects import FILES, mutated, opened, write

from pointsto_server.linking.symbols import Module


def symbols(module):
    lasting = {name: getattr(module, name) for name in vars(Module(module.unit))}
    return lasting, module.by_file, module.exported_functions, module.shape_statements, module.wrappers


def test_symbols_follow_edits(tmp_path):
    folder, rng = write(tmp_path.resolve(), FILES), random.Random(1)
    workspace, path, taken_over = opened(folder), str(folder / "main.c"), 0
    for _ in range(100):
        before = workspace.indexer.modules[path]
        workspace.set_buffer(path, mutated(FILES["main.c"], rng))
        after = workspace.run(solving=False).indexer.modules[path]
        assert symbols(after) == symbols(Module(after.unit))
        taken_over += after is not before and after.exports is before.exports
    assert taken_over
