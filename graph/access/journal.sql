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

-- Tells the copies of one catalogue from others; empty if the journal was made for an older ledger.
CREATE TABLE catalogue (name TEXT NOT NULL);

-- Has a row, with the time at which it was made, while this catalogue is a backup.
CREATE TABLE backup (made TEXT NOT NULL)
