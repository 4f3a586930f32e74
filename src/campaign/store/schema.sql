-- Version 1 of a campaign. docs/campaigns.md explains each column.

CREATE TABLE documents (
    name TEXT PRIMARY KEY,
    json TEXT NOT NULL
);

CREATE TABLE scenarios (
    number          INTEGER PRIMARY KEY,
    specs           TEXT NOT NULL,
    verdict         TEXT NOT NULL,
    rule            TEXT,
    margin          REAL NOT NULL,
    group_key       TEXT,
    excuse          TEXT,
    digest          TEXT NOT NULL,
    campaign_digest TEXT NOT NULL,
    merged          INTEGER NOT NULL,
    fatal           INTEGER NOT NULL,
    cpu_seconds     REAL NOT NULL,
    merge_key       INTEGER NOT NULL,
    faults          TEXT NOT NULL,
    outcome         TEXT NOT NULL
);

CREATE INDEX scenarios_by_merge_key ON scenarios (merge_key);

CREATE VIEW faults AS
SELECT number,
       json_extract(value, '$.sensor')   AS sensor,
       json_extract(value, '$.instance') AS instance,
       json_extract(value, '$.time_ms')  AS time_ms,
       json_extract(value, '$.kind')     AS kind,
       json_extract(outcome, '$.rest.effects[' || key || '].reads_affected') AS reads_affected
FROM scenarios, json_each(scenarios.faults);

CREATE TABLE suspects (
    fingerprint    INTEGER PRIMARY KEY,
    watched_deaths INTEGER NOT NULL,
    last_death_ms  INTEGER,
    fatal          INTEGER NOT NULL
);
