-- How the trace's streams are sent, as JSON. Empty if nobody has said.
ALTER TABLE traces ADD COLUMN sending TEXT NOT NULL DEFAULT '';

DROP INDEX traces_with_content;
CREATE INDEX traces_with_content ON traces (name, content, sending);
