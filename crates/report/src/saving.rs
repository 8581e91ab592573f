//! Writing a page, without harm to what is there.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// Writes a page to `path`. A file that is there is replaced only if it is a page too; otherwise
/// the error's kind is [`AlreadyExists`](ErrorKind::AlreadyExists). If the new page cannot be
/// written whole, the old one stays.
pub fn save(page: &str, path: impl AsRef<Path>) -> io::Result<()> {
    let path = path.as_ref();
    if path.symlink_metadata().is_err() {
        return replace(page, path, None);
    }
    let old = if path.is_file() { fs::read(path)? } else { Vec::new() };
    // A pipe, a device or an empty file has nothing to lose, and somebody may be reading from it.
    if old.trim_ascii().is_empty() {
        return fs::write(path, page);
    }
    if !is_page(&old, path) {
        let message = "it exists and is no HTML page, so it is left as it is";
        return Err(io::Error::new(ErrorKind::AlreadyExists, message));
    }
    // Renaming would replace even a file that may not be written.
    let permissions = File::options().append(true).open(path)?.metadata()?.permissions();
    match replace(page, &path.canonicalize()?, Some(permissions)) {
        // The file can be written but not replaced: its folder is read-only, or it is mounted by itself.
        Err(error)
            if [
                ErrorKind::PermissionDenied,
                ErrorKind::ReadOnlyFilesystem,
                ErrorKind::ResourceBusy,
            ]
            .contains(&error.kind()) =>
        {
            fs::write(path, page).inspect_err(|_| drop(fs::write(path, old)))
        }
        replaced => replaced,
    }
}

/// Whether a file declares itself as HTML, or is markup under such a name. Other XML starts with `<` too.
fn is_page(contents: &[u8], path: &Path) -> bool {
    let text = String::from_utf8_lossy(contents).to_ascii_lowercase();
    let mut rest = text.trim_start_matches('\u{feff}').trim_start();
    let extension = path.extension().unwrap_or_default();
    if ["html", "htm"].iter().any(|usual| extension.eq_ignore_ascii_case(usual)) {
        return rest.starts_with('<');
    }
    let preambles = [("<?", "?>"), ("<!--", "-->")];
    while let Some((_, after)) =
        preambles.iter().find_map(|(start, end)| rest.strip_prefix(start)?.split_once(end))
    {
        rest = after.trim_start();
    }
    rest.starts_with("<!doctype html") || rest.starts_with("<html")
}

/// Writes the page beside `path`, and gives it that name once it is whole.
fn replace(page: &str, path: &Path, permissions: Option<fs::Permissions>) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    // Unlike a temporary file, it gets the permissions of any new one.
    let mut draft = tempfile::Builder::new()
        .prefix("slopewise-unfinished-")
        .make_in(path.parent().unwrap_or(&path), |name| File::create_new(name))?;
    if let Some(permissions) = permissions {
        // Some file systems have none.
        drop(draft.as_file().set_permissions(permissions));
    }
    draft.as_file_mut().write_all(page.as_bytes())?;
    draft.as_file().sync_all()?;
    Ok(draft.into_temp_path().persist(path)?)
}
