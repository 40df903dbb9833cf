-- The key that signs cookies. A backup gets one of its own.
CREATE TABLE secret (value TEXT NOT NULL);

-- Of a session's key and of a token, only the SHA-256 digest is kept.
CREATE TABLE session (
    digest BLOB PRIMARY KEY,
    account TEXT NOT NULL,
    -- What it was begun under. It has ended once that changes.
    stamp TEXT NOT NULL,
    ends TEXT NOT NULL
) WITHOUT ROWID;
CREATE TABLE token (
    digest BLOB PRIMARY KEY,
    name TEXT NOT NULL,
    role TEXT NOT NULL,
    until TEXT NOT NULL,
    created TEXT NOT NULL,
    revoked TEXT NOT NULL DEFAULT '',
    -- The account that made it; '' if a command or a program did.
    maker TEXT NOT NULL DEFAULT ''
);

-- Who has signed on. Someone who has lost their role keeps the row, so that the name is nobody else's.
CREATE TABLE person (
    -- The issuer and the subject, as a JSON list.
    identity TEXT PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    role TEXT NOT NULL,
    created TEXT NOT NULL,
    -- An administrator has removed them, so the provider's word gives them no role.
    is_removed INTEGER NOT NULL DEFAULT 0
);

CREATE TABLE event (
    id INTEGER PRIMARY KEY,
    -- Names the row in every copy of the log.
    mark INTEGER NOT NULL UNIQUE,
    time TEXT NOT NULL,
    event TEXT NOT NULL,
    account TEXT NOT NULL,
    via TEXT NOT NULL,
    address TEXT NOT NULL,
    target TEXT NOT NULL,
    unit TEXT NOT NULL,
    path TEXT NOT NULL,
    detail TEXT NOT NULL
);
CREATE INDEX event_time ON event (time);
CREATE INDEX event_with_address ON event (time) WHERE address <> '';

PRAGMA user_version = 1;
