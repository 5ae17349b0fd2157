//! The built-in networks: convolutions, then dense layers, with ReLU between them.

use rand::{Rng, RngExt};
use tch::{Kind, Tensor};

use super::{Image, Signature};
use crate::policy::neural::settings::{Convolution, NetworkKind, NetworkSettings};

const MAX_LAYER_WEIGHTS: usize = 1 << 27;

const fn convolution(channels: u16, kernel: u8, stride: u8, padding: u8, pool: u8) -> Convolution {
    Convolution { channels, kernel, stride, padding, pool }
}

/// LeNet as the literature on MNIST addition has it (Manhaeve et al., 2018).
const LENET: (&[Convolution], &[u16]) = (&[convolution(6, 5, 1, 0, 2), convolution(16, 5, 1, 0, 2)], &[120, 84]);
/// Strides take the place of pooling, which on a CPU costs more than the products that it saves.
const CNN: (&[Convolution], &[u16]) = (
    &[
        convolution(32, 5, 2, 1, 1),
        convolution(48, 3, 1, 0, 1),
        convolution(64, 3, 2, 0, 1),
        convolution(96, 3, 1, 0, 1),
    ],
    &[128],
);
const MLP: (&[Convolution], &[u16]) = (&[], &[128, 64]);

/// Registers a new weight under a name, and gives its handle. The flag marks the matrix of a hidden layer.
pub type Register<'a> = dyn FnMut(&str, Tensor, bool) -> Tensor + 'a;

/// A convolution's weight is `[outputs, rows, columns, inputs]`: channels last, as the fast kernels want it.
#[derive(Debug)]
struct Affine {
    weight: Tensor,
    bias: Tensor,
}

#[derive(Debug)]
pub(super) struct Layers {
    /// One for each input, if there are convolutions.
    images: Vec<Image>,
    convolutions: Vec<(Convolution, Affine)>,
    hidden: Vec<Affine>,
    head: Affine,
}

impl Layers {
    /// New layers with He's initial weights. The error says why they do not fit the signature.
    pub fn new(
        settings: &NetworkSettings,
        signature: &Signature,
        rng: &mut impl Rng,
        register: &mut Register,
    ) -> Result<Self, String> {
        let preset = match settings.kind {
            NetworkKind::Lenet => LENET,
            NetworkKind::Cnn => CNN,
            NetworkKind::Mlp | NetworkKind::Torchscript => MLP,
        };
        let plan = settings.convolutions.as_deref().unwrap_or(preset.0);
        let mut affine = |name: String, shape: &[usize], hidden: bool| {
            let inputs: usize = shape[1..].iter().product();
            if inputs * shape[0] > MAX_LAYER_WEIGHTS {
                return Err(format!("its layer {name} would have more than {MAX_LAYER_WEIGHTS} weights"));
            }
            // The head starts small, so that the first outputs are near uniform.
            let bound = (if hidden { 6.0 } else { 1.0 } / inputs as f32).sqrt();
            let values: Vec<f32> = (0..inputs * shape[0]).map(|_| rng.random_range(-bound..bound)).collect();
            let weight = Tensor::from_slice(&values).reshape(shape.iter().map(|&n| n as i64).collect::<Vec<_>>());
            let bias = register(&format!("{name}.bias"), Tensor::from_slice(&vec![0f32; shape[0]]), false);
            Ok(Affine { weight: register(&format!("{name}.weight"), weight, hidden), bias })
        };
        let mut images = Vec::new();
        let mut convolutions = Vec::new();
        let mut hidden = Vec::new();
        let mut features = signature.inputs.iter().map(|shape| shape.iter().product::<usize>()).sum();
        if !plan.is_empty() {
            images = same_sized_images(&signature.inputs)?;
            let mut size = [images[0].height, images[0].width];
            let mut channels = images.iter().map(|image| image.channels).sum();
            for (at, &layer) in plan.iter().enumerate() {
                let [kernel, stride, padding, pool] =
                    [layer.kernel, layer.stride, layer.padding, layer.pool].map(usize::from);
                size = size
                    .map(|side| (side + 2 * padding).checked_sub(kernel).map_or(0, |room| (room / stride + 1) / pool));
                if size.contains(&0) {
                    return Err(format!(
                        "inputs of shape {:?} are too small for convolution {}",
                        signature.inputs[0],
                        at + 1
                    ));
                }
                let shape = [layer.channels.into(), kernel, kernel, channels];
                convolutions.push((layer, affine(format!("convolution{at}"), &shape, true)?));
                channels = shape[0];
            }
            features = size[0] * size[1] * channels;
        }
        for (at, &width) in settings.hidden.as_deref().unwrap_or(preset.1).iter().enumerate() {
            hidden.push(affine(format!("dense{at}"), &[width.into(), features], true)?);
            features = width.into();
        }
        let head = affine("head".into(), &[signature.outputs, features], false)?;
        Ok(Layers { images, convolutions, hidden, head })
    }

    /// The scores of a batch. Hidden layers compute in `kind`, and the head in 32 bits.
    pub fn forward(&self, inputs: &[Tensor], kind: Kind) -> Tensor {
        let join = |mut parts: Vec<Tensor>| if parts.len() == 1 { parts.remove(0) } else { Tensor::cat(&parts, -1) };
        let mut x = if self.convolutions.is_empty() {
            join(inputs.iter().map(|input| input.flatten(1, -1)).collect()).to_kind(kind)
        } else {
            let planes = inputs.iter().zip(&self.images).map(|(input, image)| {
                let [channels, height, width] = [image.channels, image.height, image.width].map(|n| n as i64);
                match image.channels_last {
                    true => input.view([-1, height, width, channels]),
                    false => input.permute([0, 2, 3, 1]).contiguous(),
                }
            });
            let mut x = join(planes.collect()).to_kind(kind).permute([0, 3, 1, 2]);
            for (layer, Affine { weight, bias }) in &self.convolutions {
                let [stride, padding, pool] = [layer.stride, layer.padding, layer.pool].map(|n| [i64::from(n); 2]);
                let weight = weight.to_kind(kind).permute([0, 3, 1, 2]);
                x = x.conv2d(&weight, Some(bias.to_kind(kind)), stride, padding, [1, 1], 1);
                if layer.pool > 1 {
                    x = x.max_pool2d(pool, pool, [0, 0], [1, 1], false);
                }
                x = x.relu_();
            }
            x.permute([0, 2, 3, 1]).flatten(1, -1)
        };
        for Affine { weight, bias } in &self.hidden {
            x = x.linear(&weight.to_kind(kind), Some(bias.to_kind(kind))).relu_();
        }
        x.to_kind(Kind::Float).linear(&self.head.weight, Some(&self.head.bias))
    }
}

/// Several inputs are stacked as channels, so they have to be images of one size.
fn same_sized_images(shapes: &[Vec<usize>]) -> Result<Vec<Image>, String> {
    let images: Option<Vec<Image>> = shapes.iter().map(|shape| Image::of(shape)).collect();
    images
        .filter(|images| images.iter().all(|image| (image.height, image.width) == (images[0].height, images[0].width)))
        .ok_or_else(|| {
            format!("convolutions need images of one size, not inputs of shapes {shapes:?}; try kind = \"mlp\"")
        })
}
