//! GeoTIFF, decoded by the `tiff` crate a strip or tile at a time.

use std::io::Cursor;
use std::path::Path;

use glam::DVec2;
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

use super::bands::{Image, Meaning, hide};
use super::georeference::Georeference;
use super::keys::GeoKeys;
use super::raster::{Raster, ReadOptions, check_size};
use super::samples::{Samples, unpack};
use super::wkt::unit_named;
use crate::base::error::{Error, Result};
use crate::io::{check_fits, excerpt, parse_number, warn};

/// How many images of a file are looked through for its mask; the others are overviews.
const MOST_IMAGES: usize = 64;
const MASK_IMAGE: u32 = 4;
const GDAL_METADATA: u16 = 42112;
/// The compressions that can be read, by their numbers in the file.
const COMPRESSIONS: [(u32, &str); 6] =
    [(1, "uncompressed"), (5, "LZW"), (8, "Deflate"), (32946, "Deflate"), (32773, "PackBits"), (50000, "Zstandard")];

struct TiffFile<'a> {
    path: &'a Path,
    length: u64,
    decoder: Decoder<Cursor<Vec<u8>>>,
}

/// How one image of a file is stored.
struct ImageLayout {
    size: [usize; 2],
    bands: usize,
    bits: u32,
    /// 1 for unsigned, 2 for signed, 3 for floating point.
    sample_format: u32,
    is_planar: bool,
    compression: &'static str,
    /// The bytes that each strip or tile takes; none if it was left out for having no data.
    chunk_lengths: Vec<u64>,
}

fn failure(path: &Path, cause: TiffError) -> Error {
    match cause {
        TiffError::UnsupportedError(cause) => unsupported(path, cause),
        cause => Error::cannot_read(path, format_args!("it is a damaged or cut-off TIFF ({cause})")),
    }
}

fn unsupported(path: &Path, what: impl std::fmt::Display) -> Error {
    Error::cannot_read(path, format_args!("this kind of TIFF is not supported: {what}"))
        .help("convert it, for example with `gdal_translate -co COMPRESS=DEFLATE`")
}

pub(super) fn read(path: &Path, mut bytes: Vec<u8>, options: &ReadOptions) -> Result<Raster> {
    let mut interpretations = Vec::new();
    declare_plain_values(&mut bytes, &mut interpretations);
    let length = bytes.len() as u64;
    // A whole image may be one strip, and sizes are checked against free memory here.
    let mut limits = Limits::default();
    (limits.intermediate_buffer_size, limits.decoding_buffer_size) = (usize::MAX, u32::MAX as usize);
    let decoder = Decoder::new(Cursor::new(bytes)).map_err(|cause| failure(path, cause))?.with_limits(limits);
    let mut file = TiffFile { path, length, decoder };

    let layout = file.layout()?;
    let mut keys = file.keys()?;
    let (georeference, nodata) = (file.place(keys.turn_points_into_areas())?, file.nodata(&layout)?);
    let extra = file.get(|tiff| tiff.find_tag_unsigned_vec::<u16>(Tag::ExtraSamples))?.unwrap_or_default();
    let metadata = file.text(Tag::from_u16_exhaustive(GDAL_METADATA)).ok().flatten().unwrap_or_default();
    let item = |role| item(&metadata, options.band.map_or(0, |band| band.saturating_sub(1)), role);
    let scaling =
        [("scale", 1.0), ("offset", 0.0)].map(|(role, usual)| item(role).and_then(parse_number).unwrap_or(usual));
    let mut raster = Image {
        name: path.display().to_string(),
        width: layout.size[0],
        count: layout.bands,
        bits: layout.bits,
        meaning: file.meaning(interpretations.first().copied(), &layout)?,
        alpha: (matches!(extra[..], [.., 1 | 2]) && nodata.is_none()).then_some(layout.bands - 1),
        nodata,
        decode: |band| file.band(&layout, band, nodata),
    }
    .choose(options)?;
    if let Some(mask) = file.mask(&layout)? {
        hide(&mut raster.samples, &mask);
    }
    let kind = ["uint", "int", "float"][layout.sample_format as usize - 1];
    let format = format!("GeoTIFF, {kind}{}, {}", layout.bits, layout.compression);
    let (keys, unit) = (Some(keys).filter(GeoKeys::is_sound), item("unittype").and_then(unit_named));
    Ok(Raster { georeference, keys, unit, scaling, format, ..raster })
}

/// What GDAL's metadata says of a band, counted from 0.
fn item<'a>(metadata: &'a str, band: usize, role: &str) -> Option<&'a str> {
    let marks = [format!("sample=\"{band}\""), format!("role=\"{role}\"")];
    let item = metadata.split("<Item").find(|item| marks.iter().all(|mark| item.contains(mark)))?;
    item.split(['>', '<']).nth(1).map(str::trim)
}

/// Rewrites each image's photometric interpretation as plain values, and lists what it was.
///
/// The decoder refuses colour tables and masks, inverts some greys and drops some bands; GIS programs do none of that.
/// This stops at anything out of place, which the decoder then reports.
fn declare_plain_values(bytes: &mut [u8], interpretations: &mut Vec<u64>) -> Option<()> {
    let big_endian = bytes[0] == b'M';
    let number = |bytes: &[u8], at: usize, length: usize| {
        let (digits, shift_in) =
            (bytes.get(at..at.checked_add(length)?)?.iter(), |value, &digit| value << 8 | u64::from(digit));
        Some(if big_endian { digits.fold(0, shift_in) } else { digits.rfold(0, shift_in) })
    };
    let (pointer, counter) = if number(bytes, 2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let mut link = pointer;
    for _ in 0..MOST_IMAGES {
        let directory = usize::try_from(number(bytes, link, pointer)?).ok().filter(|&directory| directory != 0)?;
        let entries = number(bytes, directory, counter)?;
        link = directory + counter;
        for _ in 0..entries {
            let value = link + 4 + pointer;
            if number(bytes, link, 2)? == u64::from(Tag::PhotometricInterpretation.to_u16()) {
                interpretations.push(number(bytes, value, 2)?);
                bytes[value..value + 2].copy_from_slice(if big_endian { &[0, 1] } else { &[1, 0] });
            }
            link = value + pointer;
        }
    }
    Some(())
}

impl TiffFile<'_> {
    fn get<T>(&mut self, read: impl FnOnce(&mut Decoder<Cursor<Vec<u8>>>) -> TiffResult<T>) -> Result<T> {
        read(&mut self.decoder).map_err(|cause| failure(self.path, cause))
    }

    /// The first number of a tag.
    fn number(&mut self, tag: Tag, usual: u32) -> Result<u32> {
        Ok(self
            .get(|tiff| tiff.find_tag_unsigned_vec(tag))?
            .and_then(|numbers| numbers.first().copied())
            .unwrap_or(usual))
    }

    fn doubles(&mut self, tag: Tag) -> Result<Vec<f64>> {
        Ok(self.get(|tiff| tiff.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose())?.unwrap_or_default())
    }

    fn text(&mut self, tag: Tag) -> Result<Option<String>> {
        self.get(|tiff| tiff.find_tag(tag)?.map(|value| value.into_string()).transpose())
    }

    fn layout(&mut self) -> Result<ImageLayout> {
        let (width, height) = self.get(Decoder::dimensions)?;
        let (bands, bits) = (self.number(Tag::SamplesPerPixel, 1)?, self.number(Tag::BitsPerSample, 1)?);
        let (sample_format, method) = (self.number(Tag::SampleFormat, 1)?, self.number(Tag::Compression, 1)?);
        if !matches!((sample_format, bits), (1, 1..=8) | (1 | 2, 8 | 16 | 32 | 64) | (3, 16 | 32 | 64)) {
            return Err(unsupported(self.path, format_args!("samples of {bits} bits in format {sample_format}")));
        }
        let Some((_, compression)) = COMPRESSIONS.into_iter().find(|&(known, _)| known == method) else {
            let name = [(7, " (JPEG)"), (34887, " (LERC)"), (34925, " (LZMA)"), (50001, " (WebP)")]
                .into_iter()
                .find(|known| known.0 == method);
            return Err(unsupported(
                self.path,
                format_args!("compression {method}{}", name.map_or("", |known| known.1)),
            ));
        };
        let name = self.path.display().to_string();
        check_size(&name, [width.into(), height.into()], 8)?;
        let is_planar = self.number(Tag::PlanarConfiguration, 1)? == 2;
        let (across, down) = self.decoder.chunk_dimensions();
        let (offsets, lengths, down) = match self.decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts, down.min(height)),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts, down),
        };
        let cell_bytes = u64::from(bits.div_ceil(8)) * if is_planar { 1 } else { u64::from(bands) };
        check_fits(
            format_args!("one block of {name}"),
            (u64::from(across) * u64::from(down)).saturating_mul(2 * cell_bytes),
        )?;
        let (offsets, chunk_lengths) =
            self.get(|tiff| Ok((tiff.get_tag_u64_vec(offsets)?, tiff.get_tag_u64_vec(lengths)?)))?;
        let end = offsets.iter().zip(&chunk_lengths).map(|(offset, length)| offset.saturating_add(*length)).max();
        if let Some(end) = end.filter(|&end| end > self.length) {
            let cause =
                format!("it is a damaged or cut-off TIFF (it has {} bytes, and its cells reach to {end})", self.length);
            return Err(Error::cannot_read(self.path, cause));
        }
        let size = [width as usize, height as usize];
        Ok(ImageLayout { size, bands: bands as usize, bits, sample_format, is_planar, compression, chunk_lengths })
    }

    fn meaning(&mut self, interpretation: Option<u64>, layout: &ImageLayout) -> Result<Meaning> {
        match interpretation {
            Some(2) if layout.bands >= 3 => Ok(Meaning::Rgb),
            Some(3) => {
                let channels = self.get(|tiff| tiff.find_tag_unsigned_vec::<u16>(Tag::ColorMap))?.unwrap_or_default();
                let count = channels.len() / 3;
                let color = |index: usize| [0, 1, 2].map(|channel| (channels[channel * count + index] >> 8) as u8);
                Ok(Meaning::Indices { table: (0..count).map(color).collect(), are_codes: true })
            }
            Some(6) => Err(unsupported(self.path, "YCbCr colours")),
            _ => Ok(Meaning::Values),
        }
    }

    fn nodata(&mut self, layout: &ImageLayout) -> Result<Option<f64>> {
        let Some(text) = self.text(Tag::GdalNodata)?.filter(|text| !text.trim().is_empty()) else { return Ok(None) };
        let marker: f64 = text.trim().replace(',', ".").parse().map_err(|_| {
            Error::cannot_read(self.path, format_args!("its no-data value {} is not a number", excerpt(&text)))
        })?;
        let is_single = layout.sample_format == 3 && layout.bits == 32 && (marker as f32).is_finite();
        Ok(Some(if is_single { f64::from(marker as f32) } else { marker }))
    }

    fn keys(&mut self) -> Result<GeoKeys> {
        Ok(GeoKeys {
            directory: self.get(|tiff| tiff.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag))?.unwrap_or_default(),
            doubles: self.doubles(Tag::GeoDoubleParamsTag)?,
            // A name in a legacy code page is no reason to refuse the file.
            text: self.text(Tag::GeoAsciiParamsTag).ok().flatten().unwrap_or_default(),
        })
    }

    fn place(&mut self, is_of_centre: bool) -> Result<Option<Georeference>> {
        let (scale, ties) = (self.doubles(Tag::ModelPixelScaleTag)?, self.doubles(Tag::ModelTiepointTag)?);
        let matrix = self.doubles(Tag::ModelTransformationTag)?;
        let (corner, step) = match (&scale[..], &ties[..], &matrix[..]) {
            (&[width, height, ..], &[column, row, _, x, y, ..], _) => {
                if height < 0.0 {
                    let name = self.path.display();
                    warn(format_args!("{name} has a negative scale along y, and is read with north up, as GDAL does"));
                }
                let step = DVec2::new(width, -height.abs());
                (DVec2::new(x, y) - DVec2::new(column, row) * step, step)
            }
            (_, _, &[width, 0.0, _, x, 0.0, height, _, y, ..]) => (DVec2::new(x, y), DVec2::new(width, height)),
            (_, [], []) => return Ok(None),
            _ => {
                let error = Error::cannot_read(self.path, "its grid is rotated, or placed by control points");
                return Err(error.help("turn it north up, for example with `gdalwarp`"));
            }
        };
        let corner = if is_of_centre { corner - step / 2.0 } else { corner };
        Georeference::new(corner, step).map(Some).map_err(|error| error.in_place(self.path.display()))
    }

    /// The image that GDAL adds to say which cells have data.
    fn mask(&mut self, main: &ImageLayout) -> Result<Option<Samples>> {
        for _ in 1..MOST_IMAGES {
            if !self.decoder.more_images() {
                break;
            }
            self.get(Decoder::next_image)?;
            if self.number(Tag::NewSubfileType, 0)? == MASK_IMAGE {
                let layout = self.layout()?;
                return (layout.size == main.size).then(|| self.band(&layout, 0, None)).transpose();
            }
        }
        Ok(None)
    }

    fn band(&mut self, layout: &ImageLayout, band: usize, nodata: Option<f64>) -> Result<Samples> {
        let ([width, height], (across, down)) = (layout.size, self.decoder.chunk_dimensions());
        let mut samples = match (layout.sample_format, layout.bits) {
            (1, ..=8) => Samples::Bytes(vec![0; width * height]),
            (1, 16) | (2, ..=32) => Samples::Ints(vec![0; width * height]),
            (3, ..=32) => Samples::Singles(vec![0.0; width * height]),
            _ => Samples::Doubles(vec![0.0; width * height]),
        };
        let (columns, rows) = (width.div_ceil(across as usize), height.div_ceil(down as usize));
        let (first, stride, offset) =
            if layout.is_planar { (band * columns * rows, 1, 0) } else { (0, layout.bands, band) };
        let (bits, row_length) = (layout.bits as usize, across as usize * stride);
        for place in 0..columns * rows {
            let (left, top) = (place % columns * across as usize, place / columns * down as usize);
            let size = [(width - left).min(across as usize), (height - top).min(down as usize)];
            let chunk = match layout.chunk_lengths.get(first + place) {
                Some(0) if nodata.is_none() => continue,
                Some(0) => None,
                _ => Some(self.chunk(first + place, (row_length * bits).div_ceil(8))?),
            };
            for (y, x) in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| (y, x))) {
                let value = |chunk| sample(chunk, bits, [x * stride + offset, y], row_length);
                samples.set((top + y) * width + left + x, chunk.as_ref().map_or(f64::NAN, value));
            }
        }
        Ok(samples)
    }

    /// Decodes the padding of a tile too: read a row at a time, the decoder can miss the end of LZW data.
    fn chunk(&mut self, index: usize, row_bytes: usize) -> Result<DecodingResult> {
        let mut chunk = DecodingResult::U8(Vec::new());
        self.get(|tiff| tiff.read_chunk_to_buffer(&mut chunk, index as u32, row_bytes)).map(|()| chunk)
    }
}

/// A sample of a decoded strip or tile whose rows have `row_length` of them.
#[inline]
fn sample(chunk: &DecodingResult, bits: usize, [place, row]: [usize; 2], row_length: usize) -> f64 {
    let index = row * row_length + place;
    match chunk {
        DecodingResult::U8(packed) => unpack(&packed[row * (row_length * bits).div_ceil(8)..], place, bits).into(),
        DecodingResult::U16(values) => values[index].into(),
        DecodingResult::U32(values) => values[index].into(),
        DecodingResult::U64(values) => values[index] as f64,
        DecodingResult::I8(values) => values[index].into(),
        DecodingResult::I16(values) => values[index].into(),
        DecodingResult::I32(values) => values[index].into(),
        DecodingResult::I64(values) => values[index] as f64,
        DecodingResult::F16(values) => values[index].into(),
        DecodingResult::F32(values) => values[index].into(),
        DecodingResult::F64(values) => values[index],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_chosen_bands_scale_counts() {
        let metadata = r#"<GDALMetadata>
            <Item name="OFFSET" sample="0" role="offset">0</Item><Item name="SCALE" sample="0" role="scale">1</Item>
            <Item name="OFFSET" sample="1" role="offset">-5</Item><Item name="SCALE" sample="1" role="scale">0.25</Item>
        </GDALMetadata>"#;
        assert_eq!([0, 1, 2].map(|band| item(metadata, band, "scale")), [Some("1"), Some("0.25"), None]);
    }
}
