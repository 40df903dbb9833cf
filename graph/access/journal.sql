-- Every decision of staff's. Rows are only ever added; journal.py explains the columns.
CREATE TABLE decision (
    id INTEGER PRIMARY KEY,
    time TEXT NOT NULL,
    author TEXT NOT NULL,
    via TEXT NOT NULL,
    action TEXT NOT NULL,
    target TEXT NOT NULL,
    detail TEXT NOT NULL,
    reason TEXT NOT NULL,
    token INTEGER NOT NULL UNIQUE,
    step INTEGER NOT NULL,
    closes TEXT NOT NULL,
    hides TEXT NOT NULL,
    effect BLOB
);
CREATE INDEX decision_target ON decision (target);
CREATE INDEX decision_time ON decision (time);
CREATE INDEX decision_author ON decision (author);
CREATE INDEX decision_action ON decision (action);
-- The actions whose detail is a second target: the unit or heading that the first one joined or left.
CREATE INDEX decision_second_target ON decision (detail) WHERE action IN ('place', 'merge', 'undo-link');

-- What each placing of many moved, and where to, so that it shows in the history of both.
CREATE TABLE moved (
    uuid TEXT, decision INTEGER, path TEXT NOT NULL,
    PRIMARY KEY (uuid, decision)
) WITHOUT ROWID;
CREATE INDEX moved_path ON moved (path);

-- Tells the copies of one catalogue from others; empty if the journal was made for an older ledger.
CREATE TABLE catalogue (name TEXT NOT NULL);

-- Has a row, with the time at which it was made, while this catalogue is a backup.
CREATE TABLE backup (made TEXT NOT NULL)
