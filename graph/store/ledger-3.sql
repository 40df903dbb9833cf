-- Who first had each public address of a heading, by identifiers as in `heading_link.keys`.
CREATE TABLE heading_tenure (
    address TEXT,
    identifier TEXT,
    -- From 0, in the order in which the first holder's became known. NULL for a namesake's.
    position INTEGER,
    PRIMARY KEY (address, identifier)
) WITHOUT ROWID;
