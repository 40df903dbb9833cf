"""The rights in a METS `rightsMD`: PREMIS, METSRights (DSpace) and Rosetta's access policies."""

from collections.abc import Iterator

from lxml import etree

from ...model.records import Right
from ..metadata import premis
from ..metadata.access import marked_rights
from .manifest import location

_METSRIGHTS = "METSRights"
#: What DSpace points to besides its access policies. They license, and bar no reader.
_LICENCES = ("dspacedepositlicense", "creativecommons")
_OPEN_POLICY = "AR_EVERYONE"


def section_rights(section: etree.Element) -> list[Right]:
    """What a `rightsMD` states, and a restriction for what it only points to."""
    return [*stated_rights(section), *_unread_rights(section)]


def stated_rights(element: etree.Element) -> list[Right]:
    """The rights at or under an element, in any vocabulary that we know."""
    return premis.read_rights(element) + access_rights(element)


def access_rights(element: etree.Element) -> list[Right]:
    """The restrictions that METSRights, Rosetta's policies and the marks of MODS make."""
    rights = marked_rights(element)
    for declaration in element.iter("{*}RightsDeclarationMD"):
        rights += _declared_rights(declaration)
    for policy in element.iterfind(".//{*}section[@id='accessRightsPolicy']/{*}record"):
        keys = {key.get("id"): (key.text or "").strip() for key in policy}
        if keys.get("policyId", "") not in ("", _OPEN_POLICY):
            note = keys.get("policyDescription") or keys["policyId"]
            rights.append(Right("Policy", "Display", "Conditional", note=note))
    return rights


def _unread_rights(section: etree.Element) -> Iterator[Right]:
    for reference in section.iterchildren("{*}mdRef"):
        kind = reference.get("OTHERMDTYPE") or reference.get("MDTYPE", "")
        if not kind.lower().startswith(_LICENCES):
            note = f"Stated in {location(reference) or 'another file'}, which is not read"
            yield Right(kind, "Display", "Conditional", note=note)


def _declared_rights(declaration: etree.Element) -> Iterator[Right]:
    """Yields restrictions for whenever METSRights does not grant the public display."""
    contexts = declaration.findall("{*}Context")
    if not contexts and declaration.get("RIGHTSCATEGORY", "").upper() == "PUBLIC DOMAIN":
        return
    terms = [
        (context.get("start-date", "").strip(), context.get("end-date", "").strip())
        for context in contexts
        if _lets_the_public_see(context)
    ]
    if not terms:
        yield Right(_METSRIGHTS, "Display", "Disallow")
    elif ("", "") not in terms:
        # DSpace writes an embargo as a grant that starts later.
        for start, end in terms:
            if start:
                yield Right(_METSRIGHTS, "Display", "Disallow", end=start)
            if end:
                yield Right(_METSRIGHTS, "Display", "Disallow", start=end)


def _lets_the_public_see(context: etree.Element) -> bool:
    shown = (each.get("DISPLAY", "").strip().lower() for each in context.iter("{*}Permissions"))
    is_public = context.get("CONTEXTCLASS", "").upper() == "GENERAL PUBLIC"
    return is_public and any(word in ("true", "1") for word in shown)
