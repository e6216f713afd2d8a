"""File URIs as RFC 8089 has them."""

from urllib.parse import urlsplit

from pygls import uris


def file_path(uri: str) -> str | None:
    """None for a URI that names no file."""
    try:
        parts = urlsplit(uri)
    except ValueError:
        return None
    host = "" if parts.netloc.lower() == "localhost" else parts.netloc
    # pygls would cut the path at a semicolon.
    return uris.to_fs_path(f"{parts.scheme}://{host}{parts.path.replace(';', '%3B')}")
