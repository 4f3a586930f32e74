-- What version 2 of a campaign adds.

CREATE TABLE functions (
    address INTEGER PRIMARY KEY,
    name    TEXT NOT NULL,
    bytes   INTEGER NOT NULL,
    blocks  INTEGER NOT NULL
);

CREATE VIEW new_blocks AS
SELECT number,
       json_extract(value, '$[0]') AS address,
       json_extract(value, '$[1]') AS time_ms,
       (SELECT name FROM functions WHERE functions.address <= json_extract(value, '$[0]')
        ORDER BY functions.address DESC LIMIT 1) AS function
FROM scenarios, json_each(scenarios.outcome, '$.rest.coverage.new');
