//! Ownership of a run folder: one writer at a time, nothing replaced unasked, and a `run.json` that is always whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::checkpoint::Checkpoints;
use crate::base::error::{Error, Result};
use crate::base::monitor::warn;
use crate::run::record::stored::{
    LOCK_FILE, RUN_FILE, RUN_FOLDERS, holds_a_sweep, lock_folder, remove, remove_own, sync_folder,
};
use crate::run::record::{Manifest, Status, remove_parts, remove_table};
use crate::space::ranks::Ranks;

/// Disk space set aside for the next `run.json`, so that a full disk can still be reported there.
const SPARE: &str = ".run.json.next";
const SPARE_SLACK: usize = 16 << 10;

/// Of several ranks, the first holds the lock and writes or removes all that is not one rank's own.
pub(super) struct Folder {
    pub(super) path: PathBuf,
    pub(super) ranks: Ranks,
    lock: Option<File>,
    /// How many levels of folders were made for this run.
    made: usize,
}

impl Folder {
    /// Takes a folder for a new run, and says whether an earlier run is in it.
    pub(super) fn claim(path: &Path, overwrite: bool, ranks: &Ranks) -> Result<(Self, bool)> {
        if !ranks.is_first() {
            return Ok((Self::lock(path, ranks)?, false));
        }
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("the output folder {} is a file", path.display())));
        }
        // The first look leaves no lock file in a folder that is refused; the second is safe from a race.
        holds_a_run(path, overwrite)?;
        let made = path.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.exists()).count();
        fs::create_dir_all(path).map_err(|cause| Error::cannot_write(path, cause))?;
        let folder = Self { made, ..Self::lock(path, ranks)? };
        Ok((folder, holds_a_run(path, overwrite)?))
    }

    pub(super) fn lock(path: &Path, ranks: &Ranks) -> Result<Self> {
        let lock = ranks.is_first().then(|| lock_folder(path)).transpose()?;
        Ok(Self { path: path.to_owned(), ranks: ranks.clone(), lock, made: 0 })
    }

    /// Lets others write, while the caller goes on reading the run that has ended.
    pub(super) fn unlock(&self) {
        // If this fails, the lock ends with the run.
        _ = self.lock.as_ref().map(File::unlock);
    }

    /// Removes an earlier run. Its status goes first, and its manifest stays to the last to show whose files are left.
    pub(super) fn replace_run(&self, manifest: &Manifest) -> Result<()> {
        if self.lock.is_some() {
            Checkpoints::remove_all(&self.path)?;
            if let Some(earlier) = Manifest::read(&self.path).ok().filter(|run| run.table_folders().next().is_some()) {
                self.save(&Manifest { status: Status::Running, checkpoint: None, ..earlier.clone() })?;
                remove_tables(&self.path, &earlier)?;
            }
            self.save(manifest)?;
            for table in manifest.table_folders().map(|table| self.path.join(table)) {
                remove_parts(&table)?;
                if fs::read_dir(&table).is_ok_and(|mut left| left.next().is_some()) {
                    warn(format_args!(
                        "{} holds files that are not the run's, which readers may take for its rows",
                        table.display()
                    ));
                }
            }
        }
        self.ranks.meet()?;
        if !self.path.join(RUN_FILE).exists() {
            return Err(Error::input(format!("the run folder {} cannot be seen from here", self.path.display()))
                .help("put `--out` on a file system that all ranks share"));
        }
        Ok(())
    }

    /// Takes away all trace of a run that never began. What cannot be removed is harmless.
    pub(super) fn give_back(self) {
        if self.lock.is_none() {
            return;
        }
        for name in [RUN_FILE, SPARE, LOCK_FILE] {
            _ = fs::remove_file(self.path.join(name));
        }
        _ = self.path.ancestors().take(self.made).try_for_each(fs::remove_dir);
    }

    pub(super) fn save(&self, manifest: &Manifest) -> Result<()> {
        if self.lock.is_none() {
            return Ok(());
        }
        let (path, spare) = (self.path.join(RUN_FILE), self.path.join(SPARE));
        let save = || -> io::Result<()> {
            let mut json = serde_json::to_vec_pretty(manifest)?;
            json.push(b'\n');
            let mut file = File::options().create(true).write(true).truncate(false).open(&spare)?;
            file.write_all(&json)?;
            file.set_len(json.len() as u64)?;
            if manifest.checkpoint.is_some() {
                file.sync_all()?;
            }
            fs::rename(&spare, &path)?;
            if manifest.checkpoint.is_some() {
                sync_folder(&self.path);
            }
            if manifest.status == Status::Running {
                // With no room for this there is none for rows either, and that failure will be reported.
                _ = fs::write(&spare, vec![b' '; json.len() + SPARE_SLACK]);
            }
            Ok(())
        };
        save().map_err(|cause| Error::cannot_write(&path, cause))
    }
}

/// Removes the files that a run has written into its subfolders, and those folders unless they hold others.
fn remove_tables(folder: &Path, manifest: &Manifest) -> Result<()> {
    for space in &manifest.spaces {
        space.layout_paths(folder).iter().flatten().try_for_each(|file| remove(file))?;
        _ = fs::remove_dir(folder.join(space.table("layout")));
    }
    manifest.table_folders().try_for_each(|table| remove_table(&folder.join(table)))?;
    _ = fs::remove_dir(folder.join("spaces"));
    Ok(())
}

/// Removes all that a run has written, if a folder holds one. Its manifest stays if users' files are in its subfolders.
pub(crate) fn remove_run(folder: &Path) -> Result<()> {
    let Ok(manifest) = Manifest::read(folder) else { return Ok(()) };
    Checkpoints::remove_all(folder).and_then(|()| remove_tables(folder, &manifest))?;
    if RUN_FOLDERS.iter().any(|name| folder.join(name).exists()) {
        let error = Some("its tables were removed".to_owned());
        return Folder::lock(folder, &Ranks::default())?.save(&Manifest { status: Status::Failed, error, ..manifest });
    }
    remove_own(folder, |name| [RUN_FILE, SPARE, LOCK_FILE].contains(&name))
}

fn holds_a_run(path: &Path, overwrite: bool) -> Result<bool> {
    if holds_a_sweep(path) {
        return Err(Error::input(format!("{} holds a sweep", path.display())).help("choose another `--out`"));
    }
    let exists = |name: &&str| path.join(name).symlink_metadata().is_ok();
    let Some(found) = [RUN_FILE].into_iter().chain(RUN_FOLDERS).find(exists) else { return Ok(false) };
    match Manifest::read(path) {
        Ok(_) if overwrite => Ok(true),
        Ok(earlier) => {
            let resume = if earlier.status == Status::Complete { "" } else { ", or go on with `cellspace resume`" };
            Err(Error::input(format!("{} already holds a run", path.display()))
                .help(format!("choose another `--out`, or replace it with `--overwrite`{resume}")))
        }
        Err(_) => Err(Error::input(format!(
            "{} is in the way, and is not from a run that this version reads",
            path.join(found).display()
        ))
        .help("choose another `--out`, or remove it yourself")),
    }
}

/// A name as a single, portable folder name. Different names stay different, even where case is ignored.
pub(super) fn folder_name(name: &str, taken: &mut Vec<String>) -> String {
    const LONGEST: usize = 100;
    let is_plain = |(place, letter): (usize, char)| {
        if letter.is_alphanumeric() || letter == '-' || (place > 0 && letter == '.') { letter } else { '_' }
    };
    let plain: String = name[..name.floor_char_boundary(LONGEST)].chars().enumerate().map(is_plain).collect();
    let numbered = (1..).map(|number| if number == 1 { plain.clone() } else { format!("{plain}-{number}") });
    let mut free = numbered.filter(|name| !name.is_empty() && !taken.contains(&name.to_lowercase()));
    let name = free.next().expect("there is no end of numbers");
    taken.push(name.to_lowercase());
    name
}
