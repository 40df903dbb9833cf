-- Takes a ledger from format 1 to format 2. A new ledger is made by running both files.

-- The encoding that staff named for the description files at or below an origin.
ALTER TABLE origin ADD COLUMN encoding TEXT NOT NULL DEFAULT '';

-- Whether the record states components of its own. Unknown in format 1, and so assumed.
ALTER TABLE source RENAME COLUMN closes_units TO has_tree;
UPDATE source SET has_tree = key NOTNULL;
-- The version of the readers that read it, and the encoding that they were given.
ALTER TABLE source ADD COLUMN reader INTEGER NOT NULL DEFAULT 1;
ALTER TABLE source ADD COLUMN encoding TEXT NOT NULL DEFAULT '';
-- Whether an `ingest --again` has yet to reach it.
ALTER TABLE source ADD COLUMN awaits_reading INTEGER NOT NULL DEFAULT 0;
-- Whether the ingest that is under way did not find it.
ALTER TABLE source ADD COLUMN is_missing INTEGER NOT NULL DEFAULT 0;
CREATE INDEX source_missing ON source (key) WHERE is_missing;

-- Readings that wait until all that might close them has been read; see ingest/run.py.
CREATE TABLE arrival (
    location TEXT PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    reading BLOB NOT NULL
);

-- Every address that a component has ever had; see addresses.py.
CREATE TABLE address (
    key TEXT NOT NULL,
    position INTEGER NOT NULL,
    path TEXT NOT NULL,
    under TEXT NOT NULL,
    parent TEXT NOT NULL,
    state TEXT NOT NULL,
    is_fixed INTEGER NOT NULL,
    is_marked INTEGER NOT NULL,
    offer TEXT NOT NULL,
    slug TEXT NOT NULL,
    parent_reference TEXT NOT NULL,
    identifier TEXT NOT NULL,
    own_id TEXT NOT NULL,
    title TEXT NOT NULL,
    dates TEXT NOT NULL,
    container TEXT NOT NULL,
    digest TEXT NOT NULL,
    PRIMARY KEY (key, position)
) WITHOUT ROWID;
CREATE INDEX address_path ON address (under, path COLLATE NOCASE);
CREATE INDEX address_offer ON address (offer) WHERE offer <> '';
CREATE INDEX address_slug ON address (slug) WHERE slug <> '';
CREATE INDEX address_reference ON address (parent_reference) WHERE parent_reference <> '';
CREATE INDEX address_left ON address (title) WHERE state IN ('absent', 'dropped');

-- The latest moves of units, which a decision made on an earlier generation must still follow.
CREATE TABLE revision (
    step INTEGER PRIMARY KEY AUTOINCREMENT,
    body BLOB NOT NULL
);

-- When a unit with the reference code `old` appeared, and so ended the redirect.
ALTER TABLE redirect ADD COLUMN taken_over TEXT NOT NULL DEFAULT '';
CREATE INDEX redirect_new ON redirect (new);

-- What closes units, and what staff close by UUID; see closures.py.
CREATE TABLE closure (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target TEXT NOT NULL,
    kind TEXT NOT NULL,
    until TEXT NOT NULL DEFAULT '',
    reason TEXT NOT NULL DEFAULT '',
    author TEXT NOT NULL DEFAULT '',
    since TEXT NOT NULL,
    origin INTEGER NOT NULL DEFAULT 0,
    source TEXT NOT NULL DEFAULT '',
    precedence TEXT NOT NULL DEFAULT '',
    location TEXT NOT NULL DEFAULT '',
    is_silent INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX closure_target ON closure (target);
INSERT INTO closure (target, kind, until, reason, author, since)
SELECT target, 'restricted', until, reason, author, since FROM restriction ORDER BY since, target;
DROP TABLE restriction;

-- What staff saw when they lifted, as a JSON list. NULL until the first derivation in format 2.
ALTER TABLE lift ADD COLUMN covers TEXT;

-- Why each file is or was closed, or its content hidden; see closed_files.py.
CREATE TABLE closed_file (
    uuid TEXT NOT NULL,
    package TEXT NOT NULL,
    likeness TEXT NOT NULL,
    reason TEXT NOT NULL,
    grounds BLOB NOT NULL,
    by_staff INTEGER NOT NULL,
    is_gone INTEGER NOT NULL,
    PRIMARY KEY (package, uuid)
) WITHOUT ROWID;
CREATE INDEX closed_file_uuid ON closed_file (uuid);
CREATE INDEX closed_file_likeness ON closed_file (likeness);

-- The values that staff gave to a term of a unit, package or file; see derive/corrections.py.
CREATE TABLE correction (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL CHECK (kind IN ('unit', 'package', 'file')),
    target TEXT NOT NULL,
    -- For a file, by which it is known again after a reingest has changed its UUID.
    package TEXT NOT NULL,
    name TEXT NOT NULL,
    -- For a unit, the last revision of addresses that its target takes in.
    step INTEGER NOT NULL,
    author TEXT NOT NULL,
    since TEXT NOT NULL,
    -- An `Overruling` of mappings/model/corrections.py, as JSON.
    body BLOB NOT NULL
);
CREATE INDEX correction_target ON correction (target);

-- Description files that came through the browser; see ingest/uploads.py.
CREATE TABLE upload (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    encoding TEXT NOT NULL,
    -- The location of the source that it is the next version of; '' if none.
    replaces TEXT NOT NULL,
    author TEXT NOT NULL,
    since TEXT NOT NULL,
    -- When it was accepted; '' while it waits.
    accepted TEXT NOT NULL DEFAULT '',
    -- What it was last found to do to the catalogue, and the file itself. Both in Zstandard.
    preview BLOB,
    body BLOB NOT NULL
);
-- The files that `ingest` passes over while the upload at `successor` is in the catalogue.
CREATE TABLE replaced_source (
    location TEXT PRIMARY KEY,
    digest TEXT NOT NULL,
    successor TEXT NOT NULL
);

-- Whether the public may see the pictures and text of a unit, package or file.
CREATE TABLE content_decision (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target TEXT NOT NULL UNIQUE,
    content TEXT NOT NULL CHECK (content IN ('shown', 'hidden')),
    author TEXT NOT NULL,
    since TEXT NOT NULL
);

-- What staff have said a heading is: another heading, or an outside URI. `heading` and `target`
-- are as they typed them. `keys` (a JSON list) and `target_key` hold when addresses change.
CREATE TABLE heading_link (
    heading TEXT NOT NULL,
    target TEXT NOT NULL,
    keys TEXT NOT NULL,
    target_key TEXT NOT NULL,
    author TEXT NOT NULL,
    since TEXT NOT NULL,
    PRIMARY KEY (heading, target)
);
-- The identifiers that each public authority record's name has had, for when it is renamed.
CREATE TABLE heading_name (address TEXT, identifier TEXT, PRIMARY KEY (address, identifier)) WITHOUT ROWID;

-- One row, which tells the index that belongs to this ledger from any other.
CREATE TABLE publication (
    -- The mark of the latest publication and, until that is known to be live, of the one before.
    token TEXT NOT NULL,
    previous TEXT,
    -- Rises whenever something public is closed.
    closings INTEGER NOT NULL,
    -- A digest of the mapping and the derivation under which all addresses were last worked out.
    addressed_by TEXT NOT NULL DEFAULT '',
    -- Whether the addresses of format 1 are yet to be entered in `address`.
    awaits_addresses INTEGER NOT NULL
);
INSERT INTO publication (token, closings, awaits_addresses)
VALUES ('', 0, EXISTS (SELECT 1 FROM history));

-- What an account may do; see staff/accounts.py.
ALTER TABLE account ADD COLUMN role TEXT NOT NULL DEFAULT 'reader';

-- Every decision of staff, by command or in the browser; see staff/decision_log.py.
CREATE TABLE decision (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    time TEXT NOT NULL,
    author TEXT NOT NULL,
    via TEXT NOT NULL,
    action TEXT NOT NULL,
    target TEXT NOT NULL,
    detail TEXT NOT NULL,
    reason TEXT NOT NULL,
    -- It is live once a generation has applied this row of `change`.
    change INTEGER NOT NULL
);
CREATE INDEX decision_target ON decision (target);

-- The latest runs of ingest, prepare and audit, each with its report; see staff/job_log.py.
CREATE TABLE job (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    kind TEXT NOT NULL,
    author TEXT NOT NULL,
    started TEXT NOT NULL,
    finished TEXT NOT NULL DEFAULT '',
    failure TEXT NOT NULL DEFAULT '',
    totals TEXT NOT NULL DEFAULT '{}',
    rows BLOB
);
