"""A quick look at what each file includes, with no preprocessing. Comments and #if are not understood."""

import re
from typing import NamedTuple

from pointsto_extractor.sources import SourceError, Sources

_INCLUDE = re.compile(r'#[ \t]*include[ \t]*(["<])([^">\n]+)[">]')


class Mention(NamedTuple):
    name: str
    quoted: bool


def read_mentions(paths: list[str], sources: Sources) -> dict[str, list[Mention]]:
    mentions: dict[str, list[Mention]] = {}
    for path in paths:
        try:
            text = sources.read(path)
        except SourceError:  # Reported when the file is analysed.
            text = ""
        mentions[path] = [Mention(name, opener == '"') for opener, name in _INCLUDE.findall(text)]
    return mentions
