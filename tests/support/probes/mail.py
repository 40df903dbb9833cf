"""Addresses at which the leak test asks for mailboxes and their messages."""

from fondsgraph.graph import Filters

_ENDINGS = ("/messages", "/messages?q=texto", "?q=texto", "?page=1", "?messages_page=1", "/text")


def _mailboxes(catalogue):
    with catalogue.view(staff=True) as view:
        uuids = [row.file_uuid for row in view.find_all(Filters()) if row.file.endswith(".mbox")]
    return [f"/file/{uuid}{ending}" for uuid in uuids for ending in _ENDINGS]


PROBES = {"mail.messages": _mailboxes}
