CREATE TABLE trials (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    state TEXT NOT NULL CHECK (state IN ('pending', 'done', 'failed', 'cancelled')),
    params TEXT NOT NULL,
    direction TEXT,
    value REAL CHECK ((value IS NOT NULL) = (state = 'done')),
    results TEXT,
    message TEXT,
    sheet TEXT,
    worker TEXT,
    created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    changed TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
) STRICT;
