//! Checkpoint files.
//!
//! A file is [`MAGIC`], the format's version, the length of a JSON header, that header, the simulation's state as a
//! zstd stream, and a CRC-32 of all those. Numbers are little-endian `u32`. Any later format must keep the magic, the
//! version and the checksum where they are, or this version would take its files for damaged ones.
//!
//! Each rank writes one file, its share of the checkpoint.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::folder::Folder;
use super::inputs::checksum;
use super::simulation::Simulation;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::run::record::stored::{
    CHECKPOINTS, is_numbered, later_format, remove, remove_own, sync_folder, unless_missing,
};
use crate::run::record::{Manifest, Seconds, Written};
use crate::space::Share;
use crate::space::ranks::Ranks;

const MAGIC: &[u8; 12] = b"cellspace-ck";
const VERSION: u32 = 2;
const BUFFER_BYTES: usize = 1 << 17;
/// The latest checkpoint, and one to fall back on.
const KEPT: usize = 2;

/// What a run needs, besides the simulation's state, to go on from a checkpoint.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) tick: Time,
    /// The [`fingerprint`] of the run.
    pub(super) run: u32,
    /// The closed files of each table, which hold every row up to and including this instant.
    pub(super) tables: Vec<Written>,
    /// The same for each rank past the present ones that has had a part in the run. The first rank keeps these.
    #[serde(default)]
    pub(super) retired: Vec<Vec<Written>>,
    /// How many shares there are. Version 1 left that to the manifest.
    pub(super) ranks: Option<usize>,
    pub(super) round_interval: Time,
    pub(super) seconds: Seconds,
    /// If the caller changed cells after this instant's rows, what the next ones are to be compared with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) arrears: Option<String>,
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

/// The checkpoints of a run.
pub(super) struct Checkpoints {
    folder: PathBuf,
    ranks: Ranks,
}

/// A checkpoint whose checksums are right.
pub(super) struct Intact {
    /// As this rank would have written it.
    pub(super) header: Header,
    pub(super) path: PathBuf,
    shares: Vec<PathBuf>,
}

impl Checkpoints {
    pub(super) fn new(run_folder: &Folder) -> Self {
        Self { folder: run_folder.path.join(CHECKPOINTS), ranks: run_folder.ranks.clone() }
    }

    fn path(&self, time: Time, rank: usize) -> PathBuf {
        self.folder.join(format!("tick-{:019}-{rank:04}.checkpoint", time.ticks()))
    }

    fn unfinished(&self, rank: usize) -> PathBuf {
        self.folder.join(format!(".{rank:04}.tmp"))
    }

    /// Removes every checkpoint of the run in a folder, finished or not.
    pub(super) fn remove_all(run_folder: &Path) -> Result<()> {
        let is_own = |name: &str| is_numbered(name, "tick-#-#.checkpoint") || is_numbered(name, ".#.tmp");
        remove_own(&run_folder.join(CHECKPOINTS), is_own)
    }

    /// The time and rank of every file, the latest first.
    fn files(&self) -> Result<Vec<(Time, usize)>> {
        let parse = |path: &Path| {
            let (tick, rank) = path.file_stem()?.to_str()?.strip_prefix("tick-")?.split_once('-')?;
            Some((Time(tick.parse().ok()?), rank.parse().ok()?)).filter(|&(time, rank)| self.path(time, rank) == path)
        };
        let mut files = Vec::new();
        let listed = fs::read_dir(&self.folder).and_then(|mut entries| {
            entries.try_for_each(|entry| entry.map(|entry| files.extend(parse(&entry.path()))))
        });
        unless_missing(listed).map_err(|cause| Error::cannot_read(&self.folder, cause))?;
        files.sort_unstable_by(|a, b| b.cmp(a));
        Ok(files)
    }

    /// The times that have a checkpoint, the latest first.
    pub(super) fn times(&self) -> Result<Vec<Time>> {
        Ok(self.files()?.chunk_by(|a, b| a.0 == b.0).map(|files| files[0].0).collect())
    }

    /// Writes a checkpoint under another name, and gives it its own once it is safely on disk.
    pub(super) fn write(&self, header: &Header, simulation: &mut dyn Simulation) -> Result<()> {
        let rank = self.ranks.rank();
        let (path, unfinished) = (self.path(header.tick, rank), self.unfinished(rank));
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
        let oldest_kept = self.times()?.get(KEPT - 1).copied();
        self.remove(|time| Some(time) < oldest_kept)
    }

    pub(super) fn remove_after(&self, time: Time) -> Result<()> {
        self.remove(|found| found > time)
    }

    /// The first rank removes every share, since those that wrote them may be gone.
    fn remove(&self, is_unwanted: impl Fn(Time) -> bool) -> Result<()> {
        let files = if self.ranks.is_first() { self.files()? } else { Vec::new() };
        files
            .into_iter()
            .filter(|&(time, _)| is_unwanted(time))
            .try_for_each(|(time, rank)| remove(&self.path(time, rank)))
    }

    /// Opens a checkpoint of the run that `manifest` describes, or names a share that is damaged or missing.
    /// All ranks must call it, and get the same answer.
    pub(super) fn open(&self, time: Time, manifest: &Manifest) -> Result<Result<Intact, PathBuf>> {
        let headers = self.headers(time, manifest)?;
        match (self.ranks.gather(headers.as_ref().err().copied())?.into_iter().flatten().min(), headers) {
            (Some(share), _) | (None, Err(share)) => Ok(Err(self.path(time, share))),
            (None, Ok(headers)) => Ok(Ok(self.deal_out(time, headers))),
        }
    }

    /// Every share's header, or the first share that is found damaged. The ranks take turns at the checksums.
    fn headers(&self, time: Time, manifest: &Manifest) -> Result<Result<Vec<Header>, usize>> {
        let (mut headers, mut count) = (Vec::<Header>::new(), 1);
        while headers.len() < count {
            let (share, path) = (headers.len(), self.path(time, headers.len()));
            let header = match read_header(&path, share % self.ranks.count() == self.ranks.rank()) {
                Ok(Ok(header)) => header,
                Ok(Err(version)) => return Err(later_format(&path, version, VERSION)),
                Err(cause) if is_damage(&cause) => return Ok(Err(share)),
                Err(cause) => return Err(Error::cannot_read(&path, cause)),
            };
            let first = headers.first().unwrap_or(&header);
            if (header.tick, header.run, header.ranks) != (time, first.run, first.ranks) {
                return Ok(Err(share));
            }
            if share == 0 {
                count = header.ranks.map_or_else(|| self.ranks_of_first_version(time, manifest), Ok)?;
            }
            headers.push(header);
        }
        Ok(Ok(headers))
    }

    /// Only the manifest tells whether such a checkpoint has all its shares, so that must go on telling the same.
    fn ranks_of_first_version(&self, time: Time, manifest: &Manifest) -> Result<usize> {
        let shares = self.files()?.into_iter().filter(|file| file.0 == time).map(|(_, rank)| rank + 1);
        let (then, now) = (shares.fold(manifest.ranks, usize::max), self.ranks.count());
        if then == now {
            return Ok(then);
        }
        Err(Error::input(format!("the checkpoint has format 1, and was made on {then} MPI rank(s), not {now}"))
            .help(format!("resume it with `mpirun -n {then}`; the checkpoints after that suit any number")))
    }

    /// Gives each of the present ranks the files that the rank with its number wrote.
    fn deal_out(&self, time: Time, headers: Vec<Header>) -> Intact {
        let (mut header, shares) = (headers[0].clone(), (0..headers.len()).map(|rank| self.path(time, rank)).collect());
        let mut written: Vec<_> = headers.into_iter().map(|header| header.tables).collect();
        written.append(&mut header.retired);
        written.resize(written.len().max(self.ranks.count()), vec![Written::default(); header.tables.len()]);
        if self.ranks.is_first() {
            header.retired = written.split_off(self.ranks.count());
        }
        header.tables = written.swap_remove(self.ranks.rank());
        Intact { header, path: self.path(time, 0), shares }
    }
}

fn is_damage(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof | io::ErrorKind::NotFound)
}

impl Intact {
    pub(super) fn restore(&self, simulation: &mut dyn Simulation) -> Result<()> {
        for (index, path) in self.shares.iter().enumerate() {
            let state = open_file(path).and_then(|(_, mut rest)| {
                take_header(&mut rest)?;
                zstd::Decoder::new(rest)
            });
            let state = state.map_err(|cause| Error::cannot_read(path, cause))?;
            let state = &mut BufReader::with_capacity(BUFFER_BYTES, state);
            let restored = simulation.restore(state, Share { index, count: self.shares.len() });
            restored.map_err(|error| error.context(format_args!("cannot resume from {}", path.display())))?;
        }
        Ok(())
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

fn write_file(file: File, header: &Header, simulation: &mut dyn Simulation) -> io::Result<()> {
    let header = serde_json::to_vec(header)?;
    let mut to = Checksummed { file, hasher: crc32fast::Hasher::new() };
    to.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u32).to_le_bytes(), &header].concat())?;
    let mut state = BufWriter::with_capacity(BUFFER_BYTES, zstd::Encoder::new(to, 1)?);
    simulation.save(&mut state).map_err(|error| io::Error::other(error.message()))?;
    let Checksummed { mut file, hasher } = state.into_inner().map_err(io::IntoInnerError::into_error)?.finish()?;
    file.write_all(&hasher.finalize().to_le_bytes())?;
    file.sync_all()
}

/// A file's version, and what lies between that and the checksum.
fn open_file(path: &Path) -> io::Result<(u32, io::Take<File>)> {
    let file = File::open(path)?;
    let length = file.metadata()?.len().saturating_sub(size_of::<u32>() as u64);
    let (mut rest, mut magic) = (file.take(length), [0; MAGIC.len()]);
    rest.read_exact(&mut magic)?;
    if magic == *MAGIC { Ok((read_number(&mut rest)?, rest)) } else { Err(io::ErrorKind::InvalidData.into()) }
}

fn take_header(rest: &mut impl Read) -> io::Result<Vec<u8>> {
    let (length, mut header) = (read_number(rest)?, Vec::new());
    rest.take(length.into()).read_to_end(&mut header).map(|_| header)
}

/// A file's header, or its version if that is a later one.
fn read_header(path: &Path, verifies: bool) -> io::Result<Result<Header, u32>> {
    let (version, mut rest) = open_file(path)?;
    let is_known = (1..=VERSION).contains(&version);
    if verifies || !is_known {
        let mut file = File::open(path)?;
        let length = file.metadata()?.len().saturating_sub(size_of::<u32>() as u64);
        if checksum((&file).take(length))?.1 != read_number(&mut file)? {
            return Err(io::ErrorKind::InvalidData.into());
        }
    }
    Ok(if is_known { Ok(serde_json::from_slice(&take_header(&mut rest)?)?) } else { Err(version) })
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
