"""Addresses at which the leak test asks for every recording, with all the captions there are."""

from fondsgraph.graph import Filters
from fondsgraph.mappings.values.recording_kinds import is_captions, is_recording
from support.probes.web import _of_files


def _named(catalogue, is_wanted):
    with catalogue.view(staff=True) as view:
        return [row.file_uuid for row in view.find_all(Filters()) if is_wanted(row.file)]


def _of_recordings(ending):
    return lambda catalogue: [
        *_of_files(ending)(catalogue),
        *(f"/file/{uuid}{ending}" for uuid in _named(catalogue, is_recording)),
    ]


def _captions(catalogue):
    recordings, tracks = (_named(catalogue, each) for each in (is_recording, is_captions))
    return [f"/file/{uuid}/captions/{track}" for uuid in recordings for track in tracks]


PROBES = {
    "recordings.play": _of_recordings("/play"),
    "recordings.poster": _of_recordings("/poster"),
    "recordings.captions": _captions,
}
