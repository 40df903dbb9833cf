"""Finds the XML files in an xlsx workbook's zip."""

import posixpath
from zipfile import ZipFile

from lxml import etree

from .xml import SAFE_OPTIONS, attribute

WORKBOOK = "xl/workbook.xml"


def elements(archive: ZipFile, member: str, path: str) -> list[etree.Element]:
    """Those at a path in a member; none if there is no such member."""
    if member not in archive.namelist():
        return []
    return etree.fromstring(archive.read(member), etree.XMLParser(**SAFE_OPTIONS)).findall(path)


def related(archive: ZipFile, member: str) -> dict[str, str]:
    """The members that one refers to, by their ids."""
    folder, name = posixpath.split(member)
    links = elements(archive, f"{folder}/_rels/{name}.rels", "{*}Relationship")
    paths = {e.get("Id", ""): posixpath.join(f"/{folder}", e.get("Target", "")) for e in links}
    return {key: posixpath.normpath(path).lstrip("/") for key, path in paths.items()}


def tab_members(archive: ZipFile) -> dict[str, str]:
    """The member that holds each tab's cells, by the tab's name."""
    members, tabs = related(archive, WORKBOOK), elements(archive, WORKBOOK, "{*}sheets/{*}sheet")
    return {tab.get("name", ""): members.get(attribute(tab, "id"), "") for tab in tabs}
