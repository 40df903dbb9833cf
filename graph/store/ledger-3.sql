-- Takes a ledger from format 2 to format 3. The first publication then carries the rows of the
-- three renamed tables over, and drops them; see access/upgrade.py.
DROP INDEX closure_target;
DROP INDEX closed_file_uuid;
DROP INDEX closed_file_likeness;
ALTER TABLE closure RENAME TO closure_2;
ALTER TABLE closed_file RENAME TO closed_file_2;
ALTER TABLE lift RENAME TO lift_2;

-- All that keeps a thing from the public. access/closures.py explains the columns.
CREATE TABLE closure (
    id INTEGER PRIMARY KEY,
    target TEXT NOT NULL,
    kind TEXT NOT NULL,
    cause INTEGER NOT NULL,
    detail TEXT NOT NULL,
    starts TEXT NOT NULL,
    until TEXT NOT NULL,
    reason TEXT NOT NULL,
    author TEXT NOT NULL,
    since TEXT NOT NULL,
    source TEXT NOT NULL,
    precedence TEXT NOT NULL,
    location TEXT NOT NULL,
    is_silent INTEGER NOT NULL,
    rule TEXT NOT NULL,
    said TEXT NOT NULL,
    words TEXT NOT NULL,
    lifted_on TEXT NOT NULL,
    lifted_by TEXT NOT NULL,
    lifted_at TEXT NOT NULL,
    lifted_why TEXT NOT NULL
);
CREATE INDEX closure_target ON closure (target);
CREATE INDEX closure_cause ON closure (cause);
CREATE INDEX closure_source ON closure (source) WHERE source <> '';
CREATE INDEX closure_starts ON closure (starts) WHERE starts <> '';
CREATE INDEX closure_until ON closure (until) WHERE until <> '';
CREATE INDEX closure_lifted ON closure (lifted_on) WHERE lifted_on <> '';
CREATE INDEX closure_kind ON closure (kind, detail);
CREATE INDEX closure_silent ON closure (kind) WHERE is_silent;

-- What closed each original when it was last derived; see access/file_memory.py.
CREATE TABLE closed_file (
    package TEXT NOT NULL,
    uuid TEXT NOT NULL,
    name TEXT NOT NULL,
    stamp TEXT NOT NULL,
    closures TEXT NOT NULL,
    hidden_by INTEGER NOT NULL,
    hidden_at INTEGER NOT NULL,
    twin TEXT NOT NULL,
    PRIMARY KEY (package, uuid)
) WITHOUT ROWID;
CREATE INDEX closed_file_stamp ON closed_file (stamp) WHERE stamp <> '';
CREATE INDEX closed_file_twin ON closed_file (twin) WHERE twin <> '';

-- The SHA-256 of what an audit has read under another checksum; see access/gate/checksums.py.
CREATE TABLE same_content (stamp TEXT PRIMARY KEY, sha256 TEXT NOT NULL) WITHOUT ROWID;
CREATE INDEX same_content_sha256 ON same_content (sha256);

-- The titles and words that each closure lends the gate; see access/gate/words.py.
CREATE TABLE lent (
    is_title INTEGER, words TEXT, closure INTEGER,
    PRIMARY KEY (is_title, words, closure)
) WITHOUT ROWID;
CREATE INDEX lent_closure ON lent (closure);

-- The digests of the texts that the gate has let through, for a unit, a package or an authority
-- file, and whether that is public.
CREATE TABLE passed (place TEXT NOT NULL UNIQUE, is_public INTEGER NOT NULL, digests BLOB NOT NULL);

-- What staff have vouched for, by a release or by `place`; see access/vouchers.py.
CREATE TABLE voucher (target TEXT, covers TEXT, PRIMARY KEY (target, covers)) WITHOUT ROWID;

-- The packages that arrived while the description at a location stood rejected.
CREATE TABLE unread (package TEXT, location TEXT, PRIMARY KEY (package, location)) WITHOUT ROWID;
CREATE INDEX unread_location ON unread (location);

-- Whether an origin is an OAI-PMH endpoint, which must be known even while it does not answer.
ALTER TABLE origin ADD COLUMN is_harvested INTEGER NOT NULL DEFAULT 0;

-- The links and names of units that a harvested source has unpublished, by each unit's mark.
CREATE TABLE former_tie (
    is_link INTEGER, name TEXT, part TEXT, closure INTEGER,
    PRIMARY KEY (is_link, name, part, closure)
) WITHOUT ROWID;
CREATE INDEX former_tie_closure ON former_tie (closure);

-- These two outlast only a publication that was cut off: the closed units that a source has just
-- lost (with no path, a source that is new beside such a loss), and whose closures have changed.
CREATE TABLE loss (key TEXT NOT NULL, path TEXT NOT NULL, title TEXT NOT NULL, closure INTEGER);
CREATE TABLE touched (target TEXT PRIMARY KEY) WITHOUT ROWID;

-- The decisions of the journal that this ledger has taken in.
CREATE TABLE taken (token INTEGER PRIMARY KEY);

-- The unit that a tie puts a package's own unit under.
CREATE TABLE package_tie (package TEXT PRIMARY KEY, path TEXT NOT NULL) WITHOUT ROWID;

-- The unit that an identifier meant for a package, when its description was last revised.
CREATE TABLE identifier_tie (
    name TEXT, key TEXT, path TEXT NOT NULL,
    PRIMARY KEY (name, key)
) WITHOUT ROWID;
CREATE INDEX identifier_tie_path ON identifier_tie (path);

-- The address that each folder's unit has, or last had.
CREATE TABLE folder_address (
    package TEXT, folder TEXT, path TEXT NOT NULL,
    PRIMARY KEY (package, folder)
) WITHOUT ROWID;

DROP INDEX address_left;
DROP INDEX source_missing;
CREATE INDEX source_rejected ON source (location) WHERE status = 'rejected';

-- For a finding aid, when it was exported. Of those with one `family`, the highest is the newest.
ALTER TABLE source ADD COLUMN exported TEXT NOT NULL DEFAULT '';

-- The closure under which a correction lends the gate what it took away.
ALTER TABLE correction ADD COLUMN closure INTEGER NOT NULL DEFAULT 0;

-- Who first had each public address of a heading, by identifiers as in `heading_link.keys`.
CREATE TABLE heading_tenure (
    address TEXT,
    identifier TEXT,
    -- From 0, in the order in which the first holder's became known. NULL for a namesake's.
    position INTEGER,
    PRIMARY KEY (address, identifier)
) WITHOUT ROWID;

-- What OAI-PMH calls a unit in place of its address, from the day that it is first public; else "".
ALTER TABLE history ADD COLUMN record_name TEXT NOT NULL DEFAULT '';
CREATE INDEX history_record_name ON history (record_name) WHERE record_name <> '';

-- Whether the catalogue began in an earlier format, and so keeps the defaults of that time.
ALTER TABLE publication ADD COLUMN has_former_defaults INTEGER NOT NULL DEFAULT 1;

-- The id of the latest `content_decision` that a publication has applied.
ALTER TABLE publication ADD COLUMN content_applied INTEGER NOT NULL DEFAULT 0;

-- How much a `show` covers; see access/content.py. Those already given get the narrowest reach.
ALTER TABLE content_decision ADD COLUMN reach TEXT NOT NULL DEFAULT 'earlier';

-- Whether `ingest --files` was given this folder.
ALTER TABLE origin ADD COLUMN holds_files INTEGER NOT NULL DEFAULT 0;

-- The plain folders, their packages, files and folders, and the names that those have had.
-- register.py explains the columns.
CREATE TABLE register (
    id INTEGER PRIMARY KEY,
    location TEXT UNIQUE,
    uuid TEXT NOT NULL DEFAULT '',
    former TEXT NOT NULL DEFAULT '',
    rules TEXT NOT NULL DEFAULT '',
    run INTEGER NOT NULL DEFAULT 0,
    is_stale INTEGER NOT NULL DEFAULT 0,
    loss BLOB NOT NULL DEFAULT x''
);
CREATE TABLE register_part (
    uuid TEXT PRIMARY KEY,
    register INTEGER NOT NULL,
    number INTEGER NOT NULL,
    created TEXT NOT NULL,
    modified TEXT NOT NULL DEFAULT '',
    digest TEXT NOT NULL DEFAULT '',
    UNIQUE (register, number)
);
CREATE TABLE registered (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL UNIQUE,
    register INTEGER NOT NULL,
    path TEXT NOT NULL,
    kind TEXT NOT NULL,
    state TEXT NOT NULL,
    part INTEGER NOT NULL,
    size INTEGER NOT NULL,
    time INTEGER NOT NULL,
    inode INTEGER NOT NULL,
    digest TEXT NOT NULL,
    media_type TEXT NOT NULL,
    since INTEGER NOT NULL,
    missed INTEGER NOT NULL,
    is_sorted INTEGER NOT NULL,
    history BLOB NOT NULL,
    said BLOB NOT NULL
);
CREATE INDEX registered_path ON registered (register, path);
CREATE INDEX registered_part ON registered (register, part);
CREATE TABLE registered_name (
    key TEXT, entry INTEGER, path TEXT,
    ending TEXT NOT NULL,
    is_former INTEGER NOT NULL,
    PRIMARY KEY (key, entry, path)
) WITHOUT ROWID;

-- The checksums taken so far, which outlast only a run that was cut off.
CREATE TABLE sighting (
    location TEXT, path TEXT, size INTEGER, time INTEGER, digest TEXT, media_type TEXT,
    inode INTEGER,
    PRIMARY KEY (location, path)
) WITHOUT ROWID;

-- The packages and plain folders' files that vanished on nobody's word; see ingest/losses.py.
CREATE TABLE vanished (
    uuid TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    location TEXT NOT NULL,
    since TEXT NOT NULL,
    -- What a file is known by elsewhere; and a bag, whose record has the UUIDs that it was given.
    stamp TEXT NOT NULL DEFAULT '',
    family TEXT NOT NULL DEFAULT '',
    body BLOB
);
CREATE INDEX vanished_bag ON vanished (family) WHERE body NOTNULL;
