"""Addresses at which the leak test asks for the staff's desk."""

from urllib.parse import quote

from fondsgraph.graph import Filters


def _about_each_unit(*routes):
    def addresses(catalogue):
        with catalogue.view(staff=True) as view:
            closed = [quote(unit.unit) for unit in view.tree() if unit.closed]
        return [f"/staff/{route}?target={path}" for route in routes for path in closed[:3]]

    return addresses


def _forms(catalogue):
    with catalogue.view(staff=True) as view:
        return [f"/staff/correct?target={quote(unit.unit)}" for unit in view.tree() if unit.closed]


def _sheets(catalogue):
    with catalogue.view(staff=True) as view:
        packages = {row.package_uuid for row in view.find_all(Filters())}
    return [f"/staff/corrections/{uuid}/metadata.csv?partial=1" for uuid in sorted(packages)]


def _groups(catalogue):
    names = [quote(group.name) for group in catalogue.queue()] or ["unplaced"]
    return [f"/staff/queue/{name}{query}" for name in names for query in ("", "?format=json")]


def _about_closed_files(route):
    def addresses(catalogue):
        with catalogue.view(staff=True) as view:
            closed = [row.file_uuid for row in view.find_all(Filters()) if row.closed]
        return [f"/staff/{route}?target={uuid}" for uuid in closed[:3]]

    return addresses


PROBES = {
    "desk_queue.index": lambda _: ["/staff/queue", "/staff/queue?format=json"],
    "desk_queue.group": _groups,
    "desk_queue.release_group": _groups,
    "desk_queue.release": _about_each_unit("release"),
    "desk_grants.grant": _about_each_unit("grant"),
    "desk_grants.index": lambda _: ["/staff/grants", "/staff/grants?format=json"],
    "reading_room.granted": lambda _: ["/granted", "/granted?format=json"],
    "desk_kept.show": lambda _: ["/staff/kept/0"],
    "desk.restore": lambda _: ["/staff/restore"],
    "desk_access.withdraw": _about_closed_files("withdraw"),
    "desk_access.put_back": _about_closed_files("put-back"),
    "desk_editing.correct": _forms,
    "desk_editing.corrections": lambda _: ["/staff/corrections", "/staff/corrections?format=json"],
    "desk_editing.sheet": _sheets,
    "desk_editing.undo_correction": lambda _: ["/staff/corrections/undo"],
    "desk_placing.index": lambda _: [f"/staff/placing?format={e}" for e in ("html", "json", "csv")],
    "desk_placing.upload": lambda _: ["/staff/placing/table"],
    "desk_placing.confirm": lambda _: ["/staff/placing/confirm"],
    "desk_placing.made": lambda catalogue: [
        f"/staff/placing/made/{name}"
        for name in ("placing-0", *(e.name for e in catalogue.placings()))
    ],
    "desk_uploads.file": lambda _: ["/staff/uploads/1/file"],
    "desk_uploads.index": lambda _: ["/staff/uploads"],
    "desk_uploads.preview": lambda _: ["/staff/uploads/1"],
    "desk_uploads.withdraw": lambda _: ["/staff/uploads/1/withdraw"],
    "desk.front": lambda _: ["/staff", "/staff?format=json"],
    "desk.losses": lambda _: ["/staff/losses", "/staff/losses?format=json"],
    "desk.acknowledge": lambda _: ["/staff/losses"],
    "desk.log": lambda _: [f"/staff/log?format={form}" for form in ("html", "json", "csv")],
    "desk_access.close": _about_each_unit("close"),
    "desk_access.lift": _about_each_unit("open"),
    "desk_access.content": _about_each_unit("content/show", "content/files", "content/undo"),
    "desk_editing.link": lambda _: ["/staff/link?target=agent/valdoreda-helena-1903-1975"],
    "desk_editing.move": _about_each_unit("move"),
    "desk.manage_accounts": lambda _: ["/staff/accounts"],
    "desk.list_jobs": lambda _: ["/staff/jobs"],
    "desk.start_job": lambda _: ["/staff/jobs/start"],
    "desk.job_report": lambda _: ["/staff/jobs/1", "/staff/jobs/1?format=csv"],
}
