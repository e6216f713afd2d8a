"""Finds what to analyse, and with which flags. It only reads: nothing from the workspace is run."""

from pointsto_server.project.discovery import Project, discover, find_root
from pointsto_server.project.overrides import Overrides

__all__ = ["Overrides", "Project", "discover", "find_root"]
