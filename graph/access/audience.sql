-- What one audience may read of the index and of the ledger's past. SQLite refuses the public's
-- connection all else; see audience.py. OPEN is "open_" for the public and "" for staff, and STAFF
-- is 0 or 1. MASKED is 1 while a decision has yet to be published; mask.py then says what to leave
-- out, through the function `is_masked`. FIGURES are a unit's totals and facts, and FACTS another
-- thing's. CONTENT and SHOWN_FILES are those columns, which a mask overrules where staff have just
-- hidden. ROOM is 1 for the reading room, to which all content is shown that is not hidden.
-- A view that has the name of a table stands in its place.
CREATE TEMP VIEW units AS
SELECT id, path, parent, sibling_key, tree_key, level, coded, finder_level, code, code_key,
    identifier, closed, {figures}
FROM main.unit WHERE ({staff} OR closed = '') AND NOT ({masked} AND is_masked('unit', id));

CREATE TEMP VIEW packages AS
SELECT uuid, name, name_key, created, home, closed, closed_files > 0 AS closed_files, digest,
    {facts} AS facts
FROM main.package WHERE ({staff} OR closed = '') AND NOT ({masked} AND is_masked('package', uuid));

CREATE TEMP VIEW package AS
SELECT id, uuid, {members} AS members
FROM main.package WHERE ({staff} OR closed = '') AND NOT ({masked} AND is_masked('package', uuid));

CREATE TEMP VIEW member AS
SELECT stamp, package FROM main.member
WHERE {staff} OR EXISTS (SELECT 1 FROM temp.package AS seen WHERE seen.id = member.package);

-- The name of a description's file is for staff: no correction reaches it.
CREATE TEMP VIEW sources AS
SELECT path, source FROM main.claim
WHERE source <> '' AND ({staff} OR (closed = '' AND key GLOB 'package:*'))
    AND NOT ({masked} AND is_masked('owner', key))
    AND EXISTS (SELECT 1 FROM units WHERE units.path = claim.path);

CREATE TEMP VIEW holdings AS
SELECT id, unit, package, tree_key, {open}files AS files, {open}bytes AS bytes, {shown_files},
    iif({masked} AND is_masked('content', id), 0, downloadable_files) AS downloadable_files,
    first_name, last_name
FROM main.holding WHERE {open}files > 0 AND NOT ({masked} AND is_masked('holding', id));

CREATE TEMP VIEW files AS
SELECT holding, object, rank, uuid, name, name_key, verso, size, checksum, format, closed,
    is_shown_earlier AND NOT {room} AS is_shown_earlier,
    tie, {open}folder AS folder, {content}, {facts} AS facts,
    downloadable AND closed = '' AND NOT ({masked} AND is_masked('content', holding))
        AS downloadable
FROM main.file WHERE ({staff} OR closed = '') AND NOT ({masked} AND is_masked('holding', holding));

CREATE TEMP VIEW aliases AS
SELECT name, kind, target FROM main.alias
WHERE ({staff} OR NOT closed) AND NOT ({masked} AND is_masked('owner', key));

CREATE TEMP VIEW known_names AS
SELECT name, path FROM main.known_as
WHERE ({staff} OR is_public) AND EXISTS (SELECT 1 FROM units WHERE units.path = known_as.path);

CREATE TEMP VIEW documents AS
SELECT * FROM main.document WHERE id & (1 + {staff}) AND NOT ({masked} AND is_masked('words', unit));

CREATE TEMP VIEW text_files AS
SELECT id, path, package, uuid, prepared FROM main.text_file
WHERE EXISTS (SELECT 1 FROM packages WHERE packages.uuid = package);

CREATE TEMP VIEW branches AS
SELECT path, {open}handed_down AS handed_down FROM main.branch
WHERE main.branch.handed_down NOTNULL AND EXISTS (SELECT 1 FROM units WHERE units.path = branch.path);

CREATE TEMP VIEW mentions AS
SELECT * FROM main.mention
WHERE ({staff} OR NOT closed)
    AND NOT ({masked} AND is_masked('owner', owner) AND NOT is_kept(owner, body));

-- Under a mask, a heading stays listed while something public says all that its entry does.
CREATE TEMP VIEW headings AS
SELECT address, kind, sort_key, label, entity, dates, closed FROM main.heading
WHERE for_staff = {staff} AND NOT ({masked} AND NOT EXISTS (
    SELECT 1 FROM mentions WHERE mentions.heading = address AND body = preferred
) AND NOT (dates = '' AND EXISTS (
    SELECT 1 FROM mentions WHERE mentions.heading = address AND label_in(body) = label
)));

CREATE TEMP VIEW heading_identity AS
SELECT written, heading FROM main.heading_identity AS known WHERE {staff} OR EXISTS (
    SELECT 1 FROM main.heading WHERE address = known.heading AND NOT for_staff
);

CREATE TEMP VIEW heading_key AS
SELECT key, written FROM main.heading_key AS known
WHERE EXISTS (SELECT 1 FROM temp.heading_identity AS seen WHERE seen.written = known.written);

CREATE TEMP VIEW heading_link AS
SELECT key, target FROM main.heading_link WHERE {staff} OR is_public;

CREATE TEMP VIEW block AS
SELECT owner, open, iif({staff}, closed, x'') AS closed FROM main.block WHERE {staff} OR open <> x'';

CREATE TEMP VIEW term_uses AS
SELECT way, iri, uses FROM main.term_use WHERE {staff} OR NOT closed;

CREATE TEMP VIEW history AS
SELECT kind, id, state, fonds, changed, removed, record_name FROM ledger.history
WHERE ({staff} OR changed NOTNULL) AND NOT ({masked} AND is_masked('past', id));

CREATE TEMP VIEW redirect AS
SELECT old, new, taken_over FROM ledger.redirect WHERE {staff} OR was_public;

CREATE TEMP VIEW heading_name AS SELECT address, identifier FROM ledger.heading_name;

CREATE TEMP VIEW heading_tenure AS SELECT * FROM ledger.heading_tenure;
