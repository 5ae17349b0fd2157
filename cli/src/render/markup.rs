//! What HTML and SVG share: escaping, embedded pictures and colours.

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use prooflog_experiment::Picture;

/// CSS variables for a light and a dark theme.
pub const COLOURS: &str = include_str!("colours.css");

/// Text that stays text, in an element or in a quoted attribute.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The picture as a PNG in a `data:` address.
pub fn data_uri(Picture { width, pixels }: &Picture) -> io::Result<String> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, *width as u32, (pixels.len() / width.max(&1)) as u32);
    encoder.set_color(png::ColorType::Grayscale);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(bytes)))
}
