//! A scratch folder with runs in it, and readers of pictures, pages and matrices.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::PathBuf;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value as Json;
use tempfile::TempDir;

pub type Color = [u8; 3];
pub type Matrix = Vec<Vec<f64>>;

pub const WHITE: Color = [255; 3];
pub const RED: Color = [255, 0, 0];
pub const BLUE: Color = [0, 0, 255];
/// Shows 0 as blue and 1 as red, which nothing else in a picture is.
pub const BLUE_RED: &str = "--colors #00f,#f00";

pub const SOUP: &str = "until = 12\n[model]\nname = 'life'\n[space]\nsize = [40, 32]\nboundary = 'wrapped'\n\
    [initial]\nstate = { value = 1, probability = 0.4 }\n";
pub const GLIDER: &str = "x = 3, y = 3, rule = B3/S23\nbo$2bo$3o!\n";

/// A scenario whose one field holds any number.
pub fn heat(space: &str, temperature: &str) -> String {
    format!("until = 4\n[model]\nname = 'heat'\nrate = 0.1\n[space]\n{space}\n[initial]\ntemperature = {temperature}\n")
}

pub struct Studio(TempDir);

impl Studio {
    /// It has the shipped scenarios and their data.
    pub fn new() -> Self {
        let studio = Self(TempDir::new().unwrap());
        for folder in ["scenarios", "data"] {
            fs::create_dir(studio.path(folder)).unwrap();
            let files = fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap().flatten();
            for file in files.filter(|file| file.path().is_file()) {
                fs::copy(file.path(), studio.path(folder).join(file.file_name())).unwrap();
            }
        }
        studio
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The status of a call, and what it says on both streams.
    pub fn attempt(&self, words: &str) -> (Option<i32>, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cellspace"));
        let output = command.args(words.split_whitespace()).current_dir(&self.0).output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    #[track_caller]
    pub fn exits(&self, status: i32, words: &str) -> String {
        let (found, said) = self.attempt(words);
        assert_eq!(found, Some(status), "{words}\n{said}");
        said
    }

    #[track_caller]
    pub fn call(&self, words: &str) -> String {
        self.exits(0, words)
    }

    /// Runs a scenario into the folder `name`.
    #[track_caller]
    pub fn record(&self, name: &str, scenario: &str, flags: &str) {
        self.write("s.toml", scenario);
        self.call(&format!("run s.toml --out {name} --overwrite {flags}"));
    }

    #[track_caller]
    pub fn matrix(&self, arguments: &str) -> Matrix {
        self.call(&format!("export {arguments} -o out.csv"));
        self.read("out.csv").lines().map(|line| line.split(',').map(|text| text.parse().unwrap()).collect()).collect()
    }

    #[track_caller]
    pub fn png(&self, arguments: &str) -> Image {
        self.call(&format!("render {arguments} -o out.png"));
        let file = BufReader::new(File::open(self.path("out.png")).unwrap());
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        Image { width, pixels: bytes.as_chunks().0.to_vec() }
    }

    /// The frames as a viewer shows them.
    #[track_caller]
    pub fn gif(&self, arguments: &str) -> Vec<Image> {
        self.call(&format!("render {arguments} -o out.gif"));
        let mut options = gif::DecodeOptions::new();
        options.set_color_output(gif::ColorOutput::RGBA);
        let decoder = options.read_info(File::open(self.path("out.gif")).unwrap()).unwrap();
        let width = usize::from(decoder.width());
        let mut screen = Image { width, pixels: vec![[1, 2, 3]; width * usize::from(decoder.height())] };
        let shown = |frame: Result<gif::Frame, _>| {
            let frame = frame.unwrap();
            let [left, top, across] = [frame.left, frame.top, frame.width].map(usize::from);
            for (at, &[r, g, b, _]) in frame.buffer.as_chunks().0.iter().enumerate().filter(|(_, pixel)| pixel[3] > 0) {
                screen.pixels[(top + at / across) * width + left + at % across] = [r, g, b];
            }
            screen.clone()
        };
        decoder.into_iter().map(shown).collect()
    }

    /// The spaces in a page.
    #[track_caller]
    pub fn page(&self, arguments: &str) -> Json {
        self.call(&format!("view {arguments} -o out.html"));
        let page = self.read("out.html");
        let data = page.split_once("application/json\">").unwrap().1.split_once("</script>").unwrap().0;
        serde_json::from_str::<Json>(data).unwrap()["spaces"].take()
    }
}

#[derive(Clone, PartialEq)]
pub struct Image {
    pub width: usize,
    pub pixels: Vec<Color>,
}

impl Image {
    /// The rows of pixels inside the border round the map, which is the first long grey line.
    pub fn map(&self) -> Vec<&[Color]> {
        let border = [187; 3];
        let corner = self.pixels.windows(18).position(|line| line == [border; 18]).unwrap();
        let width = self.pixels[corner..].iter().take_while(|&&pixel| pixel == border).count() - 2;
        let rows = self.pixels[corner + 1..].chunks(self.width).skip(1).map(|row| &row[..width]);
        rows.take_while(|row| row.iter().any(|&pixel| pixel != border)).collect()
    }

    /// The map as 1 where it is red and 0 elsewhere, taking one pixel in `scale`.
    pub fn reds(&self, scale: usize) -> Matrix {
        let reds = |row: &[Color]| row.iter().step_by(scale).map(|&pixel| f64::from(pixel == RED)).collect();
        self.map().into_iter().step_by(scale).map(reds).collect()
    }
}

/// The values of a field in a page, frame by frame.
pub fn frames(space: &Json, field: usize) -> Matrix {
    let (film, mut bytes) = (&space["fields"][field]["film"], Vec::new());
    let packed = BASE64_STANDARD.decode(film["packed"].as_str().unwrap()).unwrap();
    flate2::read::ZlibDecoder::new(&packed[..]).read_to_end(&mut bytes).unwrap();
    let number = |json: &Json| json.as_u64().unwrap() as usize;
    let (width, mut bits) = (number(&film["bytes"]), vec![0; number(&space["count"][0]) * number(&space["count"][1])]);
    let blocks = bits.len();
    let unpack = |frame: &[u8]| {
        frame.iter().enumerate().for_each(|(at, &byte)| bits[at % blocks] ^= u64::from(byte) << (8 * (at / blocks)));
        let value = |&bits: &u64| match width {
            1 => bits as f64,
            4 => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        };
        bits.iter().map(value).collect()
    };
    bytes.chunks(blocks * width).map(unpack).collect()
}
