ALTER TABLE trials ADD COLUMN origin TEXT;

CREATE TABLE trial_changes (
    revision INTEGER PRIMARY KEY,
    trial INTEGER NOT NULL,
    stamp INTEGER NOT NULL DEFAULT (random())
) STRICT;

CREATE TRIGGER log_insert AFTER INSERT ON trials BEGIN
    INSERT INTO trial_changes (trial) VALUES (new.id);
END;
CREATE TRIGGER log_update AFTER UPDATE ON trials BEGIN
    INSERT INTO trial_changes (trial) VALUES (new.id);
END;
CREATE TRIGGER log_renumbering AFTER UPDATE OF id ON trials WHEN old.id != new.id BEGIN
    INSERT INTO trial_changes (trial) VALUES (old.id);
END;
CREATE TRIGGER log_delete AFTER DELETE ON trials BEGIN
    INSERT INTO trial_changes (trial) VALUES (old.id);
END;

CREATE INDEX trials_by_state ON trials (state);
CREATE INDEX trials_by_objective ON trials (objective, state);
