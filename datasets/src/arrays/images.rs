//! A folder of PNG and JPEG files, as an array with a row for each.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::picture::{Picture, Unreadable};
use super::{Array, RowNames, Values};
use crate::error::counted;
use crate::format::stem_and_extension;
use crate::reader::{file_names, sha256};
use crate::{Error, Location, Reader, Result, WarningKind};

/// The form that every image of a folder is brought to.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ImageShape {
    /// The height and width to resize to. Without it, all images must have one size.
    pub size: Option<[usize; 2]>,
    /// Whether there are three channels or one. Without it, there are three if any image has colour.
    pub colour: Option<bool>,
}

impl ImageShape {
    /// The form that gives rows of this shape, if images can have it. It fits new images to a trained network.
    pub fn of_row(shape: &[usize]) -> Option<Self> {
        match *shape {
            [height, width] | [1, height, width] => Some(Self { size: Some([height, width]), colour: Some(false) }),
            [3, height, width] => Some(Self { size: Some([height, width]), colour: Some(true) }),
            _ => None,
        }
    }
}

pub(super) fn is_image(path: impl AsRef<Path>) -> bool {
    matches!(&*stem_and_extension(path).1, "png" | "jpg" | "jpeg")
}

impl Reader {
    /// Reads the PNG and JPEG files in and below a folder, or one such file, in the order of their names.
    ///
    /// A row is named by its file's path from the folder, as in `cats/1.png`. Its shape is height by width for grey
    /// images, and 3 by height by width for colour. The folder gets one checksum, of all its images and their names.
    pub fn images(&mut self, path: impl AsRef<Path>, shape: &ImageShape) -> Result<Array> {
        let path = path.as_ref();
        let files = self.image_files(path)?;
        let pixels = |[height, width]: [usize; 2]| height.saturating_mul(width).saturating_mul(files.len());
        match shape.size.map(pixels) {
            Some(0) => return Err(Error::Setting("the `size` of images must be at least 1 by 1".into())),
            Some(pixels) if pixels > self.max_bytes() => return Err(self.too_many_pixels(path)),
            _ => {}
        }
        let pictures = self.pictures(path, &files, shape)?;

        let size = pictures[0].size;
        let colour = shape.colour.unwrap_or_else(|| pictures.iter().any(Picture::has_colour));
        let channels = if colour { 3 } else { 1 };
        if pixels(size) * channels > self.max_bytes() {
            return Err(self.too_many_pixels(path));
        }
        let mut values = Vec::with_capacity(pixels(size) * channels);
        pictures.into_iter().for_each(|picture| picture.append_to(channels, &mut values));

        let mut names = RowNames::default();
        for (name, _) in &files {
            names.push(name);
        }
        let shape = [files.len()].into_iter().chain(colour.then_some(3)).chain(size).collect();
        Ok(Array { shape, values: Values::Bytes(values), names: Some(names) })
    }

    /// The name and path of each image. There is at least one.
    fn image_files(&mut self, path: &Path) -> Result<Vec<(String, PathBuf)>> {
        if !path.is_dir() {
            return Ok(vec![(path.file_name().unwrap_or_default().to_string_lossy().into(), path.into())]);
        }
        let mut files = Vec::new();
        list_files(path, "", &mut Vec::new(), &mut files)?;
        let (images, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|(name, _)| is_image(name));
        if images.is_empty() {
            let hint = others.first().map_or_else(String::new, |(name, _)| format!(", only others such as {name}"));
            return Err(Error::invalid(path, format!("the folder has no .png, .jpg or .jpeg file{hint}")));
        }
        if let Some((name, _)) = others.first() {
            let message =
                format!("left out {} not named as PNG or JPEG, such as {name}", counted(others.len(), "file"));
            self.warn(WarningKind::Skipped, Location::file(path), message);
        }
        Ok(images)
    }

    /// The pictures, all of one size.
    fn pictures(&mut self, path: &Path, files: &[(String, PathBuf)], shape: &ImageShape) -> Result<Vec<Picture>> {
        let mut pictures: Vec<Picture> = Vec::new();
        let mut listing = String::new();
        let mut bytes = 0;
        for (name, file) in files {
            let stored = self.stored(file)?;
            listing += &format!("{}  {name}\n", sha256(&stored));
            let picture = self.picture(file, stored, shape)?;
            if let Some(first) = pictures.first().filter(|first| first.size != picture.size) {
                let [found, expected] = [picture.size, first.size].map(|[h, w]| format!("{h} high and {w} wide"));
                let message = format!("this image is {found}, and {} is {expected}; give a `size` for all", files[0].0);
                return Err(Error::invalid(file, message));
            }
            bytes += picture.bytes();
            if bytes > self.max_bytes() {
                return Err(self.too_many_pixels(path));
            }
            pictures.push(picture);
        }
        self.remember(path, listing.as_bytes());
        Ok(pictures)
    }

    fn picture(&self, file: &Path, stored: Vec<u8>, shape: &ImageShape) -> Result<Picture> {
        let picture = Picture::decode(&self.decompress(file, stored)?, self.max_bytes()).map_err(|why| match why {
            Unreadable::Damaged(message) => Error::invalid(file, message),
            Unreadable::TooLarge => self.too_many_pixels(file),
        })?;
        let picture = if shape.colour == Some(false) { picture.into_grey() } else { picture };
        let size = shape.size.unwrap_or(picture.size);
        Ok(picture.resized(size))
    }

    fn max_bytes(&self) -> usize {
        usize::try_from(self.options.max_file_mb.saturating_mul(1 << 20)).unwrap_or(usize::MAX)
    }

    fn too_many_pixels(&self, path: &Path) -> Error {
        let limit = self.options.max_file_mb;
        let message =
            format!("the pixels take more than {limit} MiB; use smaller images, or raise the option `max_file_mb`");
        Error::Limit { at: Location::file(path), message }
    }
}

/// Adds the files in and below a folder. `above` has the folders that lead to it, so that a link back is not followed.
fn list_files(folder: &Path, prefix: &str, above: &mut Vec<PathBuf>, files: &mut Vec<(String, PathBuf)>) -> Result<()> {
    let real = folder.canonicalize().map_err(|cause| Error::io(folder, cause))?;
    if above.contains(&real) {
        return Ok(());
    }
    above.push(real);
    for name in file_names(folder)? {
        let path = folder.join(&name);
        if path.is_dir() {
            list_files(&path, &format!("{prefix}{name}/"), above, files)?;
        } else {
            files.push((format!("{prefix}{name}"), path));
        }
    }
    above.pop();
    Ok(())
}
