import os

import pytest
from preprocessing import Folder, texts

from pointsto_extractor.preprocessor import detect_toolchain
from pointsto_extractor.preprocessor.toolchain import built_in_toolchain

FAKE_COMPILER = """#!/bin/sh
echo '#define FAKE 1'
printf '#include <...> search starts here:\\n /fake/include\\nEnd of search list.\\n' >&2
"""


def install(folder, monkeypatch, script):
    compiler = folder / "bin" / "cc"
    compiler.parent.mkdir()
    compiler.write_text(script)
    compiler.chmod(0o755)
    monkeypatch.setenv("PATH", str(compiler.parent))


@pytest.mark.skipif(os.name == "nt", reason="needs a shell")
def test_a_compiler_is_asked_unless_it_lies_in_the_workspace(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, FAKE_COMPILER)
    assert detect_toolchain().include_paths == ("/fake/include",)
    assert "#define FAKE 1" in detect_toolchain().predefined
    assert detect_toolchain([str(tmp_path)]) == built_in_toolchain()
    monkeypatch.chdir(tmp_path)
    assert detect_toolchain([str(tmp_path / "project")]).include_paths == ("/fake/include",)


def test_a_failing_compiler_gives_the_defaults(tmp_path, monkeypatch):
    install(tmp_path, monkeypatch, "#!/bin/sh\nexit 1\n")
    assert detect_toolchain() == built_in_toolchain()


def test_the_built_in_headers(tmp_path):
    toolchain = built_in_toolchain()
    includes = "".join(f"#include <{name}>\n" for name in sorted(os.listdir(toolchain.include_paths[0])))
    result = Folder(tmp_path, toolchain=toolchain).run(includes + "NULL offsetof(T, m) va_arg(a, T) true")
    assert result.problems == []
    assert "typedef unsigned long size_t ;" in " ".join(texts(result))
    assert "".join(result.chunks[-1].texts) == "((void*)0)__builtin_offsetof(T,m)__builtin_va_arg(a,T)1"
