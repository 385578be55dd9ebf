//! The buffers and images of a glTF file, read within size limits.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use gltf::{Document, Material, buffer};
use image::{ImageReader, Limits, RgbaImage};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{colorspace::ColorSpace, options::DecoderOptions};

use super::EXPORT_AGAIN;

const LARGEST_BYTES: usize = 64 << 20;
const LONGEST_SIDE: u32 = 4096;
/// The most textures in a model. Each costs a draw call for each eye.
const MOST_TEXTURES: usize = 8;

pub struct Resources<'a> {
    folder: &'a Path,
    /// The external files that were read from `folder`.
    pub files: Vec<PathBuf>,
    buffers: Vec<Vec<u8>>,
    /// The decoded textures, by the index of their image.
    textures: HashMap<usize, Arc<RgbaImage>>,
}

impl<'a> Resources<'a> {
    /// Loads the document's buffers, and checks that every view lies within its buffer. `binary` is the binary chunk of
    /// a `.glb`.
    pub fn new(document: &Document, mut binary: Option<Vec<u8>>, folder: &'a Path) -> Result<Self, String> {
        let mut resources = Self { folder, files: Vec::new(), buffers: Vec::new(), textures: HashMap::new() };
        for buffer in document.buffers() {
            let bytes = match buffer.source() {
                buffer::Source::Bin => binary.take().unwrap_or_default(),
                buffer::Source::Uri(uri) => resources.fetch(uri)?,
            };
            resources.buffers.push(bytes);
            if resources.buffers.iter().map(Vec::len).sum::<usize>() > LARGEST_BYTES {
                return Err(too_large());
            }
        }
        match document.views().find(|view| resources.view(view).is_none()) {
            Some(view) => Err(format!("is cut short: the data of view {} is missing. {EXPORT_AGAIN}", view.index())),
            None => Ok(resources),
        }
    }

    pub fn buffer(&self, index: usize) -> Option<&[u8]> {
        self.buffers.get(index).map(Vec::as_slice)
    }

    /// Returns the material's base-colour texture, if it has one.
    pub fn texture(&mut self, material: &Material) -> Result<Option<Arc<RgbaImage>>, String> {
        let Some(used) = material.pbr_metallic_roughness().base_color_texture() else { return Ok(None) };
        let image = used.texture().source();
        if !self.textures.contains_key(&image.index()) {
            if self.textures.len() == MOST_TEXTURES {
                return Err(format!("has over {MOST_TEXTURES} colour textures. Bake them into one"));
            }
            let bytes = match image.source() {
                gltf::image::Source::View { view, .. } => self.view(&view).unwrap_or_default().to_vec(),
                gltf::image::Source::Uri { uri, .. } => self.fetch(uri)?,
            };
            let remedy = format!("Use a PNG or JPEG of at most {LONGEST_SIDE} pixels a side");
            let unreadable = |cause| format!("image {} cannot be read ({cause}). {remedy}", image.index());
            self.textures.insert(image.index(), Arc::new(decode(&bytes).map_err(unreadable)?));
        }
        Ok(self.textures.get(&image.index()).cloned())
    }

    fn view(&self, view: &buffer::View) -> Option<&[u8]> {
        self.buffer(view.buffer().index())?.get(view.offset()..)?.get(..view.length())
    }

    /// Reads a URI: embedded base64 data, or a file at a path relative to the model. Nothing is fetched from a network.
    fn fetch(&mut self, uri: &str) -> Result<Vec<u8>, String> {
        if let Some((_, data)) = uri.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,")) {
            let decoded = base64::engine::general_purpose::STANDARD.decode(data);
            return decoded.map_err(|error| format!("has damaged data ({error}). {EXPORT_AGAIN}"));
        }
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        if name.contains(':') || name.starts_with(['/', '\\']) {
            return Err(format!("needs `{name:.80}`, which is not beside it. Export it as one .glb file"));
        }
        self.files.push(self.folder.join(&*name));
        read_file(&self.folder.join(&*name)).map_err(|cause| format!("needs `{name}`, which {cause}"))
    }
}

pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LARGEST_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| format!("cannot be read: {error}. Check the path"))?;
    if bytes.len() > LARGEST_BYTES { Err(too_large()) } else { Ok(bytes) }
}

fn too_large() -> String {
    format!("is over the limit of {} MiB. Simplify it, or shrink its textures", LARGEST_BYTES >> 20)
}

fn decode(bytes: &[u8]) -> Result<RgbaImage, String> {
    let picture = if bytes.starts_with(&[0xff, 0xd8]) {
        let side = LONGEST_SIDE as usize;
        let options = DecoderOptions::default().set_max_width(side).set_max_height(side);
        let mut jpeg =
            JpegDecoder::new_with_options(Cursor::new(bytes), options.jpeg_set_out_colorspace(ColorSpace::RGBA));
        let pixels = jpeg.decode().map_err(|error| error.to_string())?;
        jpeg.dimensions().and_then(|(width, height)| RgbaImage::from_raw(width as u32, height as u32, pixels))
    } else {
        let (mut png, mut limits) =
            (ImageReader::with_format(Cursor::new(bytes), image::ImageFormat::Png), Limits::default());
        (limits.max_image_width, limits.max_image_height) = (Some(LONGEST_SIDE), Some(LONGEST_SIDE));
        png.limits(limits);
        Some(png.decode().map_err(|error| error.to_string())?.into_rgba8())
    };
    picture.filter(|picture| !picture.is_empty()).ok_or_else(|| "it has no pixels".into())
}
