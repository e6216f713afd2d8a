"""The editor's folders and open documents, and which folder answers for which file."""

import os
import re
from collections.abc import Callable, Iterator
from hashlib import blake2b
from urllib.parse import unquote

from pygls.uris import from_fs_path

from pointsto_extractor.sources import normalise_path
from pointsto_server.lsp.documents import Document
from pointsto_server.lsp.folder import Folder
from pointsto_server.lsp.uris import file_path

# Buffers that have no file are analysed as if they lay here.
_UNSAVED = os.path.join(os.sep, "pointsto-unsaved")


def path_of(uri: str) -> str:
    """The analysis's name for a document. Different spellings of one file's URI give the same."""
    if path := file_path(uri):
        return normalise_path(path)
    # Two revisions of a file differ only in their query, so the whole URI counts.
    whole = unquote(uri)
    name = re.split(r"[:/\\]", re.split("[?#]", uri)[0])[-1]
    folder = blake2b(whole.encode(errors="replace"), digest_size=8).hexdigest()
    return normalise_path(
        os.path.join(_UNSAVED, folder, re.sub(r"^\.+|[/\\\0]", "", unquote(name)) or "buffer")
    )


class Folders:
    def __init__(self, create: Callable[[str, str, bool], Folder]) -> None:
        self._create = create
        self._whole: dict[str, Folder] = {}  # by root
        self._loose: dict[str, Folder] = {}  # by the folder of their files, or an untitled buffer's path
        self._homes: dict[str, Folder] = {}  # by the path of each open document
        self._paths: dict[str, str] = {}  # of the open documents, by URI

    def __iter__(self) -> Iterator[Folder]:
        return iter([*self._whole.values(), *self._loose.values()])

    def path_of(self, uri: str) -> str:
        """While the analysis runs, each system call to resolve it would wait for the interpreter's lock."""
        return self._paths.get(uri) or path_of(uri)

    def find(self, uri: str) -> Folder | None:
        path = self.path_of(uri)
        return self._homes.get(path) or self._innermost(path, uri)

    def document(self, uri: str) -> Document | None:
        path = self.path_of(uri)
        return self._homes[path].documents[path] if path in self._homes else None

    def change(self, added: list[str], removed: list[str]) -> None:
        documents = [folder.documents[path] for path, folder in self._homes.items()]
        for uri in removed:
            if folder := self._whole.pop(path_of(uri), None):
                folder.close()
        for uri in added:
            if file_path(uri) and (root := path_of(uri)) not in self._whole:
                self._whole[root] = self._create(uri, root, True)
        for document in documents:
            if self._homes[document.path] is not self._home_for(document):
                self.close(document)
                self.update(document)

    def update(self, document: Document) -> None:
        """Opens a document, or passes on its new text."""
        if document.path not in self._homes:
            self._homes[document.path] = self._home_for(document)
        self._paths[document.uri] = document.path
        self._homes[document.path].update(document)

    def close(self, document: Document) -> None:
        folder = self._homes.pop(document.path)
        self._paths = {uri: path for uri, path in self._paths.items() if path != document.path}
        folder.remove(document)
        if not folder.is_whole and not folder.documents:
            self._loose = {key: each for key, each in self._loose.items() if each is not folder}
            folder.close()

    def _innermost(self, path: str, uri: str) -> Folder | None:
        holders = [folder for folder in self._whole.values() if file_path(uri) and folder.holds(path, uri)]
        return max(holders, key=lambda folder: len(folder.root), default=None)

    def _home_for(self, document: Document) -> Folder:
        if folder := self._innermost(document.path, document.uri):
            return folder
        root, spelled = os.path.dirname(document.path), file_path(document.uri)
        key = root if spelled else document.path
        if key not in self._loose:
            self._loose[key] = self._create(from_fs_path(root) or root, root, False)
        return self._loose[key]
