//! One PNG or JPEG file as pixels.

use std::io::Cursor;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// Why a file gave no picture.
pub(super) enum Unreadable {
    Damaged(String),
    /// Its pixels would take more bytes than allowed.
    TooLarge,
}

/// An opaque picture with 8 bits a channel.
pub(super) struct Picture {
    /// Height and width.
    pub size: [usize; 2],
    /// One plane of grey, or planes of red, green and blue, each row by row.
    planes: Vec<Vec<u8>>,
}

impl Picture {
    /// Tells the format by the content. The size is checked before any pixel is decoded.
    pub fn decode(bytes: &[u8], max_bytes: usize) -> Result<Self, Unreadable> {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => Self::from_png(bytes, max_bytes),
            [0xff, 0xd8, ..] => Self::from_jpeg(bytes, max_bytes),
            _ => Err(Unreadable::Damaged("this is neither PNG nor JPEG, whatever its name says".into())),
        }
    }

    fn from_png(bytes: &[u8], max_bytes: usize) -> Result<Self, Unreadable> {
        let damaged = |cause| Unreadable::Damaged(format!("this PNG file is damaged or cut off ({cause})"));
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(damaged)?;
        let length = reader.output_buffer_size().filter(|&length| length <= max_bytes).ok_or(Unreadable::TooLarge)?;
        let mut pixels = vec![0; length];
        let frame = reader.next_frame(&mut pixels).map_err(damaged)?;
        let size = [frame.height as usize, frame.width as usize];
        Ok(Self::from_pixels(size, frame.color_type.samples(), &pixels[..frame.buffer_size()]))
    }

    fn from_jpeg(bytes: &[u8], max_bytes: usize) -> Result<Self, Unreadable> {
        let damaged = |cause: zune_jpeg::errors::DecodeErrors| {
            let cause = cause.to_string();
            Unreadable::Damaged(format!("this JPEG file is damaged, cut off or of a rare kind ({})", cause.trim()))
        };
        // Unless it is strict, the decoder fills in what a file lacks.
        let options = DecoderOptions::default().set_strict_mode(true).jpeg_set_out_colorspace(ColorSpace::RGB);
        let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
        decoder.decode_headers().map_err(damaged)?;
        let size = decoder.dimensions().map_or([0, 0], |(width, height)| [height, width]);
        if size[0] * size[1] * 3 > max_bytes {
            return Err(Unreadable::TooLarge);
        }
        let pixels = decoder.decode().map_err(damaged)?;
        if pixels.is_empty() || pixels.len() != size[0] * size[1] * 3 {
            return Err(Unreadable::Damaged("this JPEG file has neither grey nor colour pixels".into()));
        }
        let orientation = decoder.exif().and_then(|exif| orientation(exif)).unwrap_or(1);
        Ok(Self::from_pixels(size, 3, &pixels).upright(orientation))
    }

    /// Turned and mirrored as Exif's orientation says. Cameras store a photo as their sensor lay.
    fn upright(self, orientation: usize) -> Self {
        if !(2..=8).contains(&orientation) {
            return self;
        }
        let [height, width] = self.size;
        let is_transposed = orientation >= 5;
        let size = if is_transposed { [width, height] } else { self.size };
        let source = |at: usize| {
            let place = [at / size[1], at % size[1]];
            let [row, column] = if is_transposed { [place[1], place[0]] } else { place };
            let row = if matches!(orientation, 3 | 4 | 6 | 7) { height - 1 - row } else { row };
            let column = if matches!(orientation, 2 | 3 | 7 | 8) { width - 1 - column } else { column };
            row * width + column
        };
        let turn = |plane: &Vec<u8>| (0..plane.len()).map(|at| plane[source(at)]).collect();
        Self { size, planes: self.planes.iter().map(turn).collect() }
    }

    /// From grey or RGB samples, with or without alpha. What is transparent is laid on white, as viewers show it.
    fn from_pixels(size: [usize; 2], samples: usize, pixels: &[u8]) -> Self {
        let channels = if samples < 3 { 1 } else { 3 };
        let on_white = |pixel: &[u8], channel: usize| {
            let alpha = u32::from(*pixel.get(channels).unwrap_or(&255));
            ((u32::from(pixel[channel]) * alpha + 255 * (255 - alpha) + 127) / 255) as u8
        };
        let plane = |channel| pixels.chunks_exact(samples).map(|pixel| on_white(pixel, channel)).collect();
        let mut planes: Vec<Vec<u8>> = (0..channels).map(plane).collect();
        // Many programs save a grey picture with three equal channels.
        planes.truncate(if planes.iter().all(|plane| *plane == planes[0]) { 1 } else { 3 });
        Self { size, planes }
    }

    pub fn has_colour(&self) -> bool {
        self.planes.len() == 3
    }

    /// The bytes that its pixels take.
    pub fn bytes(&self) -> usize {
        self.planes.iter().map(Vec::len).sum()
    }

    /// Its luma, by the weights of ITU-R BT.601.
    pub fn into_grey(self) -> Self {
        let [red, green, blue] = &self.planes[..] else { return self };
        let luma = |at: usize| 0.299 * f32::from(red[at]) + 0.587 * f32::from(green[at]) + 0.114 * f32::from(blue[at]);
        Self { size: self.size, planes: vec![(0..red.len()).map(|at| luma(at).round() as u8).collect()] }
    }

    /// Stretched or shrunk, so that each new pixel is the mean of the area that it covers.
    pub fn resized(self, size: [usize; 2]) -> Self {
        if size == self.size {
            return self;
        }
        let rows = overlaps(self.size[0], size[0]);
        let columns = overlaps(self.size[1], size[1]);
        let mean = |plane: &[u8], rows: &[(usize, f64)], columns: &[(usize, f64)]| {
            let along = |line: &[u8]| columns.iter().map(|&(at, share)| share * f64::from(line[at])).sum::<f64>();
            rows.iter().map(|&(row, share)| share * along(&plane[row * self.size[1]..])).sum::<f64>().round() as u8
        };
        let resize = |plane: &Vec<u8>| {
            let areas = rows.iter().flat_map(|rows| columns.iter().map(move |columns| (rows, columns)));
            areas.map(|(rows, columns)| mean(plane, rows, columns)).collect()
        };
        Self { size, planes: self.planes.iter().map(resize).collect() }
    }

    /// Appends so many planes. A grey picture gives its one for each colour.
    pub fn append_to(&self, channels: usize, out: &mut Vec<u8>) {
        self.planes.iter().cycle().take(channels).for_each(|plane| out.extend(plane));
    }
}

/// The orientation tag in Exif data, which is laid out as TIFF: a byte order, an offset, and there a list of entries.
fn orientation(exif: &[u8]) -> Option<usize> {
    const TAG: usize = 0x0112;
    const ENTRY_BYTES: usize = 12;
    let number = |at: usize, length: usize| {
        let bytes = exif.get(at..)?.get(..length)?.iter();
        let push = |number: usize, &byte: &u8| number << 8 | usize::from(byte);
        Some(if exif.starts_with(b"II") { bytes.rev().fold(0, push) } else { bytes.fold(0, push) })
    };
    let list = number(4, 4)?;
    let mut entries = (0..number(list, 2)?).map(|entry| list + 2 + entry * ENTRY_BYTES);
    number(entries.find(|&entry| number(entry, 2) == Some(TAG))? + 8, 2)
}

/// For each of `new` cells along a side, those of the `old` cells that it overlaps, and what share of it each is.
fn overlaps(old: usize, new: usize) -> Vec<Vec<(usize, f64)>> {
    // The side is `old * new` units long, so that every border is a whole number.
    let of_cell = |cell: usize| {
        let start = cell * old;
        let end = start + old;
        let share = |source: usize| (end.min((source + 1) * new) - start.max(source * new)) as f64 / old as f64;
        (start / new..end.div_ceil(new)).map(|source| (source, share(source))).collect()
    };
    (0..new).map(of_cell).collect()
}
