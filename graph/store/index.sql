-- All of this is derived from the ledger. Raise index.DERIVATION when it, or its meaning, changes.
CREATE TABLE state (body BLOB NOT NULL);

-- What each generation derived while a rebuild was under way; see derive/derivation.py.
CREATE TABLE meanwhile (generation INTEGER NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL);

-- What each source (a ledger key) says.
CREATE TABLE claim (
    path TEXT NOT NULL,
    key TEXT NOT NULL,
    -- The source's name, and "" for a claim that only names a repository.
    source TEXT NOT NULL,
    closed TEXT NOT NULL,
    body BLOB NOT NULL,
    UNIQUE (path, key)
);
CREATE INDEX claim_key ON claim (key);
CREATE TABLE level_claim (
    path TEXT, rank INTEGER, level TEXT, coded INTEGER, key TEXT,
    PRIMARY KEY (path, rank, level, coded DESC, key)
) WITHOUT ROWID;
CREATE INDEX level_claim_key ON level_claim (key);
-- Units that a package's overruled witnesses name.
CREATE TABLE witness (path TEXT, key TEXT, PRIMARY KEY (path, key)) WITHOUT ROWID;
CREATE INDEX witness_key ON witness (key);
-- The unit that each subfolder of a plain folder is, or was put in; see gate/folder_names.py.
CREATE TABLE folder_unit (
    folder TEXT, path TEXT, is_silenced INTEGER, key TEXT,
    PRIMARY KEY (folder, path, is_silenced, key)
) WITHOUT ROWID;
CREATE INDEX folder_unit_path ON folder_unit (path);
CREATE INDEX folder_unit_key ON folder_unit (key);
-- A source is derived again when a subject that it rests on changes.
CREATE TABLE dependency (subject TEXT, key TEXT, PRIMARY KEY (subject, key)) WITHOUT ROWID;
CREATE INDEX dependency_key ON dependency (key);
-- The packages and files that each source's units link to, and then each unit as it stands.
-- `part` is what a link goes on to name within its UUID; see `ties.parts_of_link`.
CREATE TABLE naming (
    uuid TEXT, path TEXT, part TEXT, key TEXT,
    PRIMARY KEY (uuid, path, part, key)
) WITHOUT ROWID;
CREATE INDEX naming_path ON naming (path);
CREATE INDEX naming_key ON naming (key);
CREATE TABLE link (uuid TEXT, path TEXT, PRIMARY KEY (uuid, path)) WITHOUT ROWID;
CREATE INDEX link_path ON link (path);
-- The names by which packages may be tied to each description's units; see `names.KnownName`.
CREATE TABLE known_as (
    name TEXT, path TEXT, is_public INTEGER, key TEXT,
    PRIMARY KEY (name, path, is_public, key)
) WITHOUT ROWID;
CREATE INDEX known_as_key ON known_as (key);

-- The triples of each unit, unit's context, package and heading, as compressed N-Triples without
-- the final dots. One that has gone stays as an empty row, so that a store can follow.
CREATE TABLE block (
    owner TEXT NOT NULL UNIQUE,
    generation INTEGER NOT NULL,
    open BLOB NOT NULL,
    closed BLOB NOT NULL
);
CREATE INDEX block_generation ON block (generation);
-- How many of those triples use each term; see blocks.py.
CREATE TABLE term_use (
    way TEXT, iri TEXT, closed INTEGER,
    uses INTEGER NOT NULL,
    PRIMARY KEY (way, iri, closed)
) WITHOUT ROWID;
CREATE TABLE mention (
    heading TEXT, body BLOB, owner TEXT,
    role TEXT NOT NULL DEFAULT '',
    closed INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (heading, body, owner)
) WITHOUT ROWID;
CREATE INDEX mention_owner ON mention (owner);
-- The heading that each mention's own address stands for, and the names and identifiers that
-- decide it; with the ledger's links between those, as they were applied.
CREATE TABLE heading_identity (written TEXT PRIMARY KEY, heading TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE heading_key (key TEXT, written TEXT, PRIMARY KEY (key, written)) WITHOUT ROWID;
CREATE INDEX heading_key_written ON heading_key (written);
CREATE TABLE heading_link (
    key TEXT, target TEXT,
    is_public INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (key, target)
) WITHOUT ROWID;
-- Each agent, subject and place, once for each audience that may see it.
CREATE TABLE heading (
    address TEXT,
    for_staff INTEGER,
    -- `agent`, `subject` or `place`; and `person`, `family` or `corporate`, if that is known.
    kind TEXT NOT NULL,
    entity TEXT NOT NULL,
    sort_key TEXT NOT NULL,
    label TEXT NOT NULL,
    dates TEXT NOT NULL,
    closed INTEGER NOT NULL,
    -- The body of the mention that gives the label.
    preferred BLOB NOT NULL,
    UNIQUE (address, for_staff)
);
CREATE INDEX heading_order ON heading (for_staff, kind, sort_key, address);

-- In the tables below, `closed` is the reason, and "" for what is open. A column that starts with
-- `open_` is the public's version of its namesake; `open_facts` is NULL where the two are alike.
CREATE TABLE package (
    id INTEGER PRIMARY KEY,
    uuid TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    created TEXT NOT NULL,
    home TEXT NOT NULL,
    closed TEXT NOT NULL,
    -- How many originals are closed for each reason, as JSON.
    closures TEXT NOT NULL,
    -- How many of its files are closed, besides the supporting ones that nobody has released.
    closed_files INTEGER NOT NULL,
    -- Of its METS or other manifest.
    digest TEXT NOT NULL,
    facts BLOB NOT NULL,
    open_facts BLOB,
    members BLOB NOT NULL
);
CREATE INDEX package_name ON package (name_key);
CREATE INDEX package_home ON package (home);
CREATE INDEX package_with_closures ON package (uuid) WHERE closed <> '' OR closures <> '{}';
-- How many files of a package each group of the queue has; or, for a column that no mapping
-- names, that a source has values in it. The columns stand in the key's order, or SQLite 3.40's
-- `quick_check` takes the table for damaged.
CREATE TABLE queued (
    name TEXT, key TEXT, files INTEGER,
    PRIMARY KEY (name, key, files)
) WITHOUT ROWID;
CREATE INDEX queued_key ON queued (key);

-- Every file of every package; see file_lists.py.
CREATE TABLE member (stamp INTEGER, package INTEGER, PRIMARY KEY (stamp, package)) WITHOUT ROWID;

CREATE TABLE unit (
    id INTEGER PRIMARY KEY,
    path TEXT NOT NULL UNIQUE,
    parent TEXT NOT NULL,
    sibling_key TEXT NOT NULL,
    tree_key TEXT NOT NULL,
    level TEXT NOT NULL,
    coded INTEGER NOT NULL,
    -- It and `code_key` are as mappings/tree/finder_levels.py gives them.
    finder_level TEXT NOT NULL,
    code TEXT NOT NULL,
    code_key TEXT NOT NULL,
    identifier TEXT NOT NULL,
    closed TEXT NOT NULL,
    children INTEGER, files INTEGER, bytes INTEGER, first TEXT, last TEXT,
    open_children INTEGER, open_files INTEGER, open_bytes INTEGER, open_first TEXT, open_last TEXT,
    facts BLOB NOT NULL,
    open_facts BLOB
);
CREATE INDEX unit_parent ON unit (parent, sibling_key, closed);
CREATE INDEX unit_by_tree ON unit (finder_level, tree_key);
CREATE INDEX unit_by_code ON unit (finder_level, code_key, tree_key, files, open_files, closed);

-- What a package or a child unit (the key) adds to a unit's totals by format.
CREATE TABLE format_share (
    key TEXT, path TEXT, format TEXT,
    files INTEGER, bytes INTEGER, open_files INTEGER, open_bytes INTEGER,
    PRIMARY KEY (path, format, key)
) WITHOUT ROWID;
CREATE INDEX format_share_key ON format_share (key);
-- A package's originals by the name of their format, so that the dashboard need not read each file.
CREATE TABLE format_count (
    key TEXT, format TEXT, files INTEGER, bytes INTEGER,
    PRIMARY KEY (key, format, files, bytes)
) WITHOUT ROWID;
-- The creators and holders that a unit (its path is the key) states and hands down, and the units
-- that its notes point to.
CREATE TABLE unit_link (
    key TEXT, property TEXT, value TEXT, closed INTEGER, name TEXT,
    PRIMARY KEY (key, property, value, closed, name)
) WITHOUT ROWID;
CREATE INDEX unit_link_name ON unit_link (name) WHERE name <> '';

-- The originals that one package has in one unit.
CREATE TABLE holding (
    id INTEGER PRIMARY KEY,
    unit INTEGER NOT NULL,
    package TEXT NOT NULL,
    tree_key TEXT NOT NULL,
    files INTEGER NOT NULL,
    open_files INTEGER NOT NULL,
    bytes INTEGER NOT NULL,
    open_bytes INTEGER NOT NULL,
    -- How many of the open ones have their pictures and text shown to the public.
    shown_files INTEGER NOT NULL DEFAULT 0,
    -- How many of those it may download.
    downloadable_files INTEGER NOT NULL DEFAULT 0,
    first_name TEXT NOT NULL,
    last_name TEXT NOT NULL
);
CREATE INDEX holding_unit ON holding (unit);
CREATE INDEX holding_package ON holding (package);
CREATE INDEX holding_shown ON holding (package) WHERE shown_files > 0;
CREATE INDEX holding_tree ON holding (tree_key, files, open_files);
CREATE TABLE file (
    holding INTEGER,
    object INTEGER,
    -- Its place among all the files of its unit.
    rank INTEGER,
    uuid TEXT NOT NULL,
    name TEXT NOT NULL,
    name_key TEXT NOT NULL,
    verso INTEGER NOT NULL,
    size INTEGER,
    checksum TEXT NOT NULL,
    -- What it shares with its copies.
    stamp TEXT NOT NULL,
    format TEXT NOT NULL,
    closed TEXT NOT NULL,
    -- What staff decided of its pictures and text: 'shown', 'hidden', or '' if nothing. It is
    -- 'waiting' under an earlier release's `show` that does not cover it.
    content TEXT NOT NULL DEFAULT '',
    -- Whether `show --files` covers it.
    downloadable INTEGER NOT NULL DEFAULT 0,
    -- As on `PlacedFile`.
    is_shown_earlier INTEGER NOT NULL DEFAULT 0,
    tie TEXT NOT NULL,
    folder TEXT NOT NULL,
    open_folder TEXT NOT NULL,
    facts BLOB,
    open_facts BLOB,
    PRIMARY KEY (holding, object, rank)
) WITHOUT ROWID;
CREATE INDEX file_name ON file (name_key, size);
CREATE INDEX file_stamp ON file (stamp) WHERE stamp <> '';
-- The files whose checksum is no SHA-256; see gate/checksums.py.
CREATE INDEX file_other_algorithm ON file (name_key, size) WHERE length(checksum) NOT IN (0, 64);
-- The stamps that a holding shares, or once shared, with another. So closing a fonds finds the
-- copies of its files without looking up each file.
CREATE TABLE copied (holding INTEGER, stamp TEXT, PRIMARY KEY (holding, stamp)) WITHOUT ROWID;

-- Other identifiers by which a unit, package or file is resolved.
CREATE TABLE alias (
    name TEXT, kind TEXT, target TEXT, closed INTEGER, key TEXT,
    PRIMARY KEY (name, kind, target, closed, key)
) WITHOUT ROWID;
CREATE INDEX alias_key ON alias (key);

-- What a list of hits shows of a unit or a file, and its `search_index.Entry`. The two low bits of
-- an id are its audience: 1 the public, 2 staff, 3 both.
CREATE TABLE document (
    id INTEGER PRIMARY KEY,
    unit INTEGER NOT NULL,
    file TEXT NOT NULL,
    closed INTEGER NOT NULL,
    first TEXT NOT NULL,
    last TEXT NOT NULL,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    entry BLOB NOT NULL
);
CREATE INDEX document_unit ON document (unit, file);
-- For each unit with children, a digest of what was indexed with them. For a large one, also what
-- it hands down; see search/inheritance.py.
CREATE TABLE branch (
    path TEXT PRIMARY KEY, heritage BLOB NOT NULL, handed_down BLOB, open_handed_down BLOB
) WITHOUT ROWID;
CREATE INDEX branch_large ON branch (path) WHERE handed_down NOTNULL;
-- The files whose text is in the search index, with digests of all that was indexed, and of what
-- `prepare` made it from. An id never passes to another text, since the index deletes by it.
CREATE TABLE text_file (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    path TEXT NOT NULL,
    package TEXT NOT NULL,
    uuid TEXT NOT NULL,
    digest BLOB NOT NULL,
    prepared BLOB NOT NULL
);
CREATE INDEX text_file_path ON text_file (path);
CREATE INDEX text_file_package ON text_file (package, uuid);

-- What the public reads, for the gate, which must see a publication's own words before they are
-- committed: that of each document, and of each package and authority file.
CREATE VIRTUAL TABLE public_word USING fts5 (stems, columnsize = 0);
CREATE VIRTUAL TABLE remark USING fts5 (stems, place UNINDEXED, texts UNINDEXED, columnsize = 0);
