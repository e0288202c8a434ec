-- What version 2 adds to `schema.sql`.

-- One row. Times in `messages` are on a steady clock: the wall clock less `skew_ms`.
CREATE TABLE state (
    -- The system's boot, and the steady clock when that began.
    boot TEXT,
    boot_ms INTEGER NOT NULL DEFAULT 0,
    skew_ms INTEGER NOT NULL DEFAULT 0,
    -- The steady clock at about the last write.
    seen_ms INTEGER NOT NULL DEFAULT 0,
    repaired INTEGER NOT NULL DEFAULT 0,
    -- Where and when another node with this one's id was met.
    twin TEXT,
    twin_ms INTEGER
) STRICT;
INSERT INTO state DEFAULT VALUES;

-- Messages that were found damaged and are not yet whole again.
CREATE TABLE damage (id BLOB PRIMARY KEY, header_lost INTEGER NOT NULL) STRICT;

-- The unchecked start of a message's next sealed chunk.
CREATE TABLE scraps (id BLOB NOT NULL UNIQUE, number INTEGER NOT NULL, bytes BLOB NOT NULL) STRICT;

-- Messages filed for somebody else, and the first node known to have stored each.
CREATE TABLE filings (key BLOB PRIMARY KEY, id BLOB NOT NULL, passed_to TEXT) STRICT;
CREATE INDEX filings_by_id ON filings (id);
CREATE INDEX waiting_filings ON filings (id) WHERE passed_to IS NULL;

CREATE TABLE former_keys (node_key BLOB NOT NULL) STRICT;
