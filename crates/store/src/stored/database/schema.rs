//! The versions of the SQLite file, and the way from each to the next.

use std::time::Duration;

use rusqlite::Connection;
use rusqlite::backup::Backup;
use rusqlite::config::DbConfig;

/// The `application_id` of a study's file: "Slpw" in ASCII.
pub(super) const APPLICATION: i32 = 0x536c_7077;
/// Entry `i` takes a file from version `i` to the next; an empty file has version 0. An entry may
/// make any change, since it runs on the whole file or on a whole copy. Once released, it never changes.
const MIGRATIONS: [&str; 4] = [
    include_str!("version-1.sql"),
    "ALTER TABLE trials ADD COLUMN label TEXT",
    r#"ALTER TABLE trials ADD COLUMN objective TEXT;
       UPDATE trials SET objective = '' WHERE value IS NOT NULL OR instr(results, '"trial.value"')"#,
    include_str!("version-4.sql"),
];
pub(super) const VERSION: i32 = MIGRATIONS.len() as i32;

/// What a file's header and tables show it to be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// A study's file of this version, which is 0 if it is empty.
    Known(i32),
    /// A study's file of this version that has lost its header's marks, as in an SQL dump.
    Unmarked(i32),
    /// A file with no marks and a table of trials, but not the tables of any version.
    Unrecognized,
    /// A study's file of this version, from a later release.
    Newer(i32),
    /// Another program's file.
    Foreign,
}

pub(super) fn format_of(connection: &Connection) -> rusqlite::Result<Format> {
    let number = |pragma| connection.pragma_query_value(None, pragma, |row| row.get::<_, i32>(0));
    Ok(match (number("application_id")?, number("user_version")?) {
        (APPLICATION, version @ 1..=VERSION) => Format::Known(version),
        (APPLICATION, version) if version > VERSION => Format::Newer(version),
        (0 | APPLICATION, 0) => format_by_tables(connection)?,
        _ => Format::Foreign,
    })
}

fn format_by_tables(connection: &Connection) -> rusqlite::Result<Format> {
    let found = columns(connection)?;
    if found.is_empty() {
        return Ok(Format::Known(0));
    }
    let model = Connection::open_in_memory()?;
    for (migration, version) in MIGRATIONS.iter().zip(1..) {
        model.execute_batch(migration)?;
        if columns(&model)? == found {
            return Ok(Format::Unmarked(version));
        }
    }
    let has_trials =
        ["trials.state", "trials.params"].iter().all(|name| found.iter().any(|it| it == name));
    Ok(if has_trials { Format::Unrecognized } else { Format::Foreign })
}

/// Each column of the file as `TABLE.COLUMN`, apart from those of SQLite's internal tables.
fn columns(connection: &Connection) -> rusqlite::Result<Vec<String>> {
    let query = "SELECT tables.name || '.' || columns.name
        FROM sqlite_schema AS tables, pragma_table_info(tables.name) AS columns
        WHERE tables.type = 'table' AND tables.name NOT GLOB 'sqlite_*' ORDER BY 1";
    connection.prepare(query)?.query_map([], |row| row.get(0))?.collect()
}

/// Brings the file up to date within the caller's transaction, so a kill or an error leaves it as it was.
pub(super) fn upgrade(connection: &Connection, version: i32) -> rusqlite::Result<()> {
    for migration in &MIGRATIONS[version as usize..] {
        connection.execute_batch(migration)?;
    }
    connection.pragma_update(None, "application_id", APPLICATION)?;
    connection.pragma_update(None, "user_version", VERSION)
}

/// A whole copy in memory that is up to date, so reading changes no file and works on one that is
/// read-only. The caller's transaction keeps the file from changing meanwhile.
pub(super) fn upgraded_copy(file: &Connection, version: i32) -> rusqlite::Result<Connection> {
    let mut copy = Connection::open_in_memory()?;
    if version > 0 {
        Backup::new(file, &mut copy)?.run_to_completion(i32::MAX, Duration::ZERO, None)?;
    }
    // A user's trigger must not keep the file from being read, nor ours log what was never stored.
    copy.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
    upgrade(&copy, version).map(|()| copy)
}
