//! Rows as images, and the random warps that augment them.

use prooflog_experiment::Picture;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

/// The warp moves a square grid of this many control points a side, and interpolates between them.
const GRID: usize = 4;

/// Bounds on the random warp of a training image, each drawn uniformly in both directions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Augment {
    /// In degrees.
    pub rotate: f64,
    /// As a share of the size, for each axis.
    pub scale: f64,
    pub shear: f64,
    /// In pixels.
    pub shift: f64,
    /// In pixels, for each point of a coarse grid.
    pub elastic: f64,
    /// The share of every bound that is gone by the end of training.
    pub fade: f64,
}

/// Where the pixels of an image lie in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Image {
    pub channels: usize,
    pub height: usize,
    pub width: usize,
    pub channels_last: bool,
}

impl Image {
    /// Reads `[height, width]`, `[channels, height, width]`, or `[height, width, channels]` with up to 4 channels.
    pub fn of(shape: &[usize]) -> Option<Self> {
        let (channels, height, width, channels_last) = match *shape {
            [height, width] => (1, height, width, true),
            [height, width, channels] if height > 4 && channels <= 4 => (channels, height, width, true),
            [channels, height, width] => (channels, height, width, false),
            _ => return None,
        };
        Some(Image { channels, height, width, channels_last })
    }

    /// How far apart two pixels lie in a row, and two channels.
    fn steps(self) -> (usize, usize) {
        if self.channels_last { (self.channels, 1) } else { (1, self.height * self.width) }
    }

    /// The sum of a row's channels, stretched to the whole range of greys.
    pub fn picture(self, row: &[f32]) -> Picture {
        let (pixel_step, channel_step) = self.steps();
        let grey = |pixel| (0..self.channels).map(|channel| row[pixel * pixel_step + channel * channel_step]).sum();
        let greys: Vec<f32> = (0..self.height * self.width).map(grey).collect();
        let (low, high) = greys.iter().fold((f32::MAX, f32::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        Picture { width: self.width, pixels: greys.iter().map(|x| (255.0 * (x - low) / (high - low)) as u8).collect() }
    }

    /// Warps each image of `rows` in place by its own random map. `strength` scales every bound of `augment`.
    pub fn warp(self, rows: &mut [f32], augment: &Augment, strength: f32, rng: &mut impl Rng) {
        let Image { channels, height, width, .. } = self;
        let (pixel_step, channel_step) = self.steps();
        let across = grid_positions(width);
        let down = grid_positions(height);
        // One plane inside a border of zeros, so that sampling needs no test for the edge.
        let stride = width + 3;
        let mut padded = vec![0.0; stride * (height + 3)];
        for row in rows.chunks_exact_mut(channels * height * width) {
            let grid = self.control_points(augment, strength, rng);
            for channel in 0..channels {
                let plane = &mut row[channel * channel_step..];
                for y in 0..height {
                    for x in 0..width {
                        padded[(y + 1) * stride + x + 1] = plane[(y * width + x) * pixel_step];
                    }
                }
                for (y, &(cell, share)) in down.iter().enumerate() {
                    let line: [_; GRID] = std::array::from_fn(|at| between(grid[cell][at], grid[cell + 1][at], share));
                    for (x, &(cell, share)) in across.iter().enumerate() {
                        let [u, v] = between(line[cell], line[cell + 1], share);
                        let u = (u + 1.0).clamp(0.0, width as f32 + 1.0);
                        let v = (v + 1.0).clamp(0.0, height as f32 + 1.0);
                        let left = u as i32;
                        let top = v as i32;
                        let near = &padded[top as usize * stride + left as usize..][..stride + 2];
                        let [above, below] =
                            between([near[0], near[stride]], [near[1], near[stride + 1]], u - left as f32);
                        plane[(y * width + x) * pixel_step] = above + (below - above) * (v - top as f32);
                    }
                }
            }
        }
    }

    /// The source position of each control point: one affine map about the centre, plus a jitter of its own.
    fn control_points(self, augment: &Augment, strength: f32, rng: &mut impl Rng) -> [[[f32; 2]; GRID]; GRID] {
        let mut draw = |bound: f64| bound as f32 * strength * rng.random_range(-1.0..1.0f32);
        let (sin, cos) = draw(augment.rotate).to_radians().sin_cos();
        let scale = [1.0 + draw(augment.scale), 1.0 + draw(augment.scale)];
        let shear = draw(augment.shear);
        let shift = [draw(augment.shift), draw(augment.shift)];
        let centre = [(self.width - 1) as f32 / 2.0, (self.height - 1) as f32 / 2.0];
        let offset = |at: usize, axis: usize| centre[axis] * (2.0 * at as f32 / (GRID - 1) as f32 - 1.0);
        std::array::from_fn(|line| {
            std::array::from_fn(|column| {
                let y = offset(line, 1);
                let x = offset(column, 0) + shear * y;
                let turned = [cos * x - sin * y, sin * x + cos * y];
                [0, 1].map(|axis| centre[axis] + scale[axis] * turned[axis] + shift[axis] + draw(augment.elastic))
            })
        })
    }
}

/// For each pixel along an axis, its cell of the grid and how far into it the pixel lies.
fn grid_positions(pixels: usize) -> Vec<(usize, f32)> {
    let position = |pixel: usize| {
        let along = (pixel * (GRID - 1)) as f32 / (pixels - 1).max(1) as f32;
        let cell = (along as usize).min(GRID - 2);
        (cell, along - cell as f32)
    };
    (0..pixels).map(position).collect()
}

#[inline]
fn between(from: [f32; 2], to: [f32; 2], share: f32) -> [f32; 2] {
    [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share]
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn a_warp_of_no_strength_keeps_the_image_in_every_layout() {
        let augment = Augment { rotate: 20.0, elastic: 2.0, ..Augment::default() };
        for shape in [&[6, 7][..], &[2, 6, 7], &[6, 7, 3]] {
            let original: Vec<f32> = (0..shape.iter().product()).map(|at: usize| (at % 11) as f32).collect();
            let mut warped = original.clone();
            Image::of(shape).unwrap().warp(&mut warped, &augment, 0.0, &mut Xoshiro256PlusPlus::seed_from_u64(0));
            assert!(original.iter().zip(&warped).all(|(a, b)| (a - b).abs() < 1e-4), "{shape:?}");
        }
    }

    #[test]
    fn a_shift_moves_a_dot_within_its_bound_and_keeps_its_ink() {
        let augment = Augment { shift: 2.0, ..Augment::default() };
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut farthest = 0.0f32;
        for _ in 0..50 {
            let mut image = [0.0; 81];
            image[40] = 1.0;
            Image::of(&[9, 9]).unwrap().warp(&mut image, &augment, 1.0, &mut rng);
            assert!((image.iter().sum::<f32>() - 1.0).abs() < 1e-4);
            let column: f32 = image.iter().enumerate().map(|(at, ink)| (at % 9) as f32 * ink).sum();
            farthest = farthest.max((column - 4.0).abs());
        }
        assert!((1.5..=2.001).contains(&farthest), "{farthest}");
    }
}
