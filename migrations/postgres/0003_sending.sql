-- How the trace's streams are sent, as JSON. Empty if nobody has said.
ALTER TABLE traces ADD COLUMN sending TEXT NOT NULL DEFAULT '';
