//! The versions of the SQLite file, and the way from each to the next.

use rusqlite::Connection;

/// "Slpw".
pub(super) const APPLICATION: i32 = 0x536c_7077;
/// Entry `i` takes a file from version `i` to the next; an empty file has version 0. An entry that
/// has been released never changes.
const MIGRATIONS: [&str; 3] = [
    include_str!("schema.sql"),
    "ALTER TABLE trials ADD COLUMN label TEXT",
    r#"ALTER TABLE trials ADD COLUMN objective TEXT;
       UPDATE trials SET objective = '' WHERE value IS NOT NULL OR instr(results, '"trial.value"')"#,
];
pub(super) const VERSION: i32 = MIGRATIONS.len() as i32;

fn migrate(connection: &Connection, version: i32) -> rusqlite::Result<()> {
    MIGRATIONS[version as usize..].iter().try_for_each(|step| connection.execute_batch(step))
}

/// Brings the file up to date within the caller's transaction, so a kill or an error leaves it as it was.
pub(super) fn upgrade(connection: &Connection, version: i32) -> rusqlite::Result<()> {
    migrate(connection, version)?;
    connection.execute_batch(&format!(
        "PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {VERSION}"
    ))
}

/// Hides the table behind a copy in memory that is up to date, so reading changes no file and
/// works on one that is read-only.
pub(super) fn upgrade_copy(connection: &Connection, version: i32) -> rusqlite::Result<()> {
    connection.execute_batch("CREATE TEMP TABLE trials AS SELECT * FROM main.trials")?;
    migrate(connection, version)
}
