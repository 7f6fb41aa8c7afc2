//! Checkpoint files.
//!
//! A file is [`MAGIC`], the format's version, the length of a JSON header, that header, the simulation's state as a
//! zstd stream, and a CRC-32 of all those. Numbers are little-endian `u32`. Any later format must keep the magic, the
//! version and the checksum where they are, or this version would take its files for damaged ones.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::folder::Folder;
use super::inputs::checksum;
use super::simulation::Simulation;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::run::record::stored::{CHECKPOINTS, later_format, remove, sync_folder, unless_missing};
use crate::run::record::{Manifest, Seconds, Written};

const MAGIC: &[u8; 12] = b"cellspace-ck";
const VERSION: u32 = 1;
const BUFFER_BYTES: usize = 1 << 17;
/// The latest checkpoint, and one to fall back on.
const KEPT: usize = 2;

/// What a run needs, besides the simulation's state, to go on from a checkpoint.
#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) tick: Time,
    /// The [`fingerprint`] of the run.
    pub(super) run: u32,
    /// The closed files of each table, which hold every row up to and including this instant.
    pub(super) tables: Vec<Written>,
    pub(super) round_interval: Time,
    pub(super) seconds: Seconds,
}

/// A checksum of all in a manifest that decides the run's rows.
pub(super) fn fingerprint(manifest: &Manifest) -> u32 {
    let inputs: Vec<u32> = manifest.inputs.iter().map(|input| input.crc32).collect();
    let decisive = serde_json::json!([manifest.scenario, manifest.seed, manifest.resolution.tick(), inputs]);
    checksum_of_json(&decisive)
}

fn checksum_of_json(json: &serde_json::Value) -> u32 {
    /// The library is free to spell floats otherwise in any release, which would disown every checkpoint.
    struct Steady;
    impl serde_json::ser::Formatter for Steady {
        fn write_f64<W: Write + ?Sized>(&mut self, to: &mut W, value: f64) -> io::Result<()> {
            write!(to, "{value:?}")
        }
    }
    let mut text = serde_json::Serializer::with_formatter(Vec::new(), Steady);
    json.serialize(&mut text).expect("writing to memory cannot fail");
    crc32fast::hash(&text.into_inner())
}

/// One process's checkpoints of a run.
pub(super) struct Checkpoints {
    folder: PathBuf,
    rank: usize,
}

/// A checkpoint whose checksum is right.
pub(super) struct Intact {
    pub(super) header: Header,
    pub(super) path: PathBuf,
    state: io::Take<File>,
}

impl Checkpoints {
    pub(super) fn new(run_folder: &Folder) -> Self {
        Self { folder: run_folder.path.join(CHECKPOINTS), rank: run_folder.ranks.rank() }
    }

    pub(super) fn path(&self, time: Time) -> PathBuf {
        self.folder.join(format!("tick-{:019}-{:04}.checkpoint", time.ticks(), self.rank))
    }

    /// The times that have a checkpoint, the latest first.
    pub(super) fn times(&self) -> Result<Vec<Time>> {
        let mut times = Vec::new();
        let listed = fs::read_dir(&self.folder).and_then(|entries| {
            for entry in entries {
                let path = entry?.path();
                let time = path.file_name().and_then(|name| name.to_str()?.split('-').nth(1)?.parse().ok()).map(Time);
                times.extend(time.filter(|&time| self.path(time) == path));
            }
            Ok(())
        });
        unless_missing(listed).map_err(|cause| Error::cannot_read(&self.folder, cause))?;
        times.sort_unstable_by(|a, b| b.cmp(a));
        Ok(times)
    }

    /// Writes a checkpoint under another name, and gives it its own once it is safely on disk.
    pub(super) fn write(&self, header: &Header, simulation: &mut (impl Simulation + ?Sized)) -> Result<()> {
        let (path, unfinished) = (self.path(header.tick), self.folder.join(format!(".{:04}.tmp", self.rank)));
        let mut write = || -> io::Result<()> {
            fs::create_dir_all(&self.folder)?;
            write_file(File::create(&unfinished)?, header, simulation)?;
            fs::rename(&unfinished, &path)?;
            self.folder.ancestors().take(2).for_each(sync_folder);
            Ok(())
        };
        write().map_err(|cause| {
            _ = fs::remove_file(&unfinished);
            Error::cannot_write(&path, cause)
        })
    }

    pub(super) fn remove_old(&self) -> Result<()> {
        self.remove(self.times()?.into_iter().skip(KEPT))
    }

    pub(super) fn remove_after(&self, time: Time) -> Result<()> {
        self.remove(self.times()?.into_iter().filter(|&found| found > time))
    }

    fn remove(&self, times: impl Iterator<Item = Time>) -> Result<()> {
        times.map(|time| self.path(time)).try_for_each(|path| remove(&path))
    }

    /// Opens a checkpoint, or gives none if it is damaged or missing.
    pub(super) fn open(&self, time: Time) -> Result<Option<Intact>> {
        let path = self.path(time);
        match read_file(&path) {
            Ok(Contents::Current(intact)) => Ok((intact.header.tick == time).then_some(intact)),
            Ok(Contents::Version(version)) => Err(later_format(&path, version, VERSION)),
            Err(cause) if is_damage(&cause) => Ok(None),
            Err(cause) => Err(Error::cannot_read(&path, cause)),
        }
    }
}

fn is_damage(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof | io::ErrorKind::NotFound)
}

impl Intact {
    pub(super) fn restore(&mut self, simulation: &mut (impl Simulation + ?Sized)) -> Result<()> {
        let state = zstd::Decoder::new(&mut self.state).map_err(|cause| Error::cannot_read(&self.path, cause))?;
        let restored = simulation.restore(&mut BufReader::with_capacity(BUFFER_BYTES, state));
        restored.map_err(|error| error.context(format_args!("cannot resume from {}", self.path.display())))
    }
}

struct Checksummed {
    file: File,
    hasher: crc32fast::Hasher,
}

impl Write for Checksummed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&count| self.hasher.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn write_file(file: File, header: &Header, simulation: &mut (impl Simulation + ?Sized)) -> io::Result<()> {
    let header = serde_json::to_vec(header)?;
    let mut to = Checksummed { file, hasher: crc32fast::Hasher::new() };
    to.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u32).to_le_bytes(), &header].concat())?;
    let mut state = BufWriter::with_capacity(BUFFER_BYTES, zstd::Encoder::new(to, 1)?);
    simulation.save(&mut state).map_err(|error| io::Error::other(error.message()))?;
    let Checksummed { mut file, hasher } = state.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    file.write_all(&hasher.finalize().to_le_bytes())?;
    file.sync_all()
}

enum Contents {
    Current(Intact),
    Version(u32),
}

fn read_file(path: &Path) -> io::Result<Contents> {
    let mut file = File::open(path)?;
    let length = file.metadata()?.len().saturating_sub(size_of::<u32>() as u64);
    if checksum((&file).take(length))?.1 != read_number(&mut file)? {
        return Err(io::ErrorKind::InvalidData.into());
    }
    file.seek(SeekFrom::Start(0))?;
    let (mut rest, mut magic) = (file.take(length), [0; MAGIC.len()]);
    rest.read_exact(&mut magic)?;
    match read_number(&mut rest)? {
        _ if magic != *MAGIC => Err(io::ErrorKind::InvalidData.into()),
        VERSION => {
            let (header_length, mut header) = (read_number(&mut rest)?, Vec::new());
            rest.by_ref().take(header_length.into()).read_to_end(&mut header)?;
            Ok(Contents::Current(Intact {
                header: serde_json::from_slice(&header)?,
                path: path.to_owned(),
                state: rest,
            }))
        }
        version => Ok(Contents::Version(version)),
    }
}

fn read_number(from: &mut impl Read) -> io::Result<u32> {
    let mut bytes = [0; 4];
    from.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
}

#[test]
fn the_text_behind_a_fingerprint_never_changes() {
    let text = r#"{"b":[1,-2,5.0,0.02,1e-5,1.5e-7,123456.789,1e16,-0.0],"a":{"é\"\n":[true,null]}}"#;
    assert_eq!(checksum_of_json(&serde_json::from_str(text).unwrap()), crc32fast::hash(text.as_bytes()));
}
