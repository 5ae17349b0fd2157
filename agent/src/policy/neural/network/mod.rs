//! One network: from terms to a row of scores for each call.

mod layers;
mod muon;
mod script;

use prooflog_experiment::{Error, Result};
use prooflog_logic::{Term, Terms};
use rand::Rng;
use serde::{Deserialize, Serialize};
use tch::{CModule, Device, Kind, Tensor};

use self::layers::Layers;
pub use self::layers::Register;
pub use self::muon::Muon;
use self::script::Script;
use super::settings::NetworkSettings;
use crate::inputs::{Arrays, Augment, Image, Scaling};

/// What a network reads and gives in one call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    /// The shape of each input; there is at least one.
    pub inputs: Vec<Vec<usize>>,
    pub outputs: usize,
    /// How each input is standardised, if it is.
    #[serde(default)]
    pub scalings: Vec<Option<Scaling>>,
}

#[derive(Debug)]
enum Body {
    Layers(Layers),
    Script(Script),
}

#[derive(Debug)]
pub struct Network {
    pub name: String,
    pub signature: Signature,
    augment: Augment,
    body: Body,
    device: Device,
}

fn failure(name: &str) -> impl Fn(String) -> Error {
    move |why| Error::Invalid(format!("network {name}: {why}"))
}

impl Network {
    /// A built-in network with new weights, or the module in `script`. Each weight is passed to `register`.
    pub fn new(
        name: &str,
        settings: &NetworkSettings,
        script: Option<&[u8]>,
        signature: Signature,
        device: Device,
        rng: &mut impl Rng,
        register: &mut Register,
    ) -> Result<Self> {
        if settings.augment != Augment::default() && signature.inputs.iter().all(|shape| Image::of(shape).is_none()) {
            return Err(failure(name)(format!(
                "`augment` warps images, and its inputs have shapes {:?}",
                signature.inputs
            )));
        }
        let mut register =
            |part: &str, weight: Tensor, hidden| register(&format!("{name}.{part}"), weight.to_device(device), hidden);
        let body = match script {
            Some(bytes) => Script::load(bytes, &signature, device, &mut register).map(Body::Script),
            None => Layers::new(settings, &signature, rng, &mut register).map(Body::Layers),
        };
        Ok(Network {
            name: name.into(),
            signature,
            augment: settings.augment,
            body: body.map_err(failure(name))?,
            device,
        })
    }

    /// The TorchScript module, which has state besides its weights.
    pub fn module(&self) -> Option<&CModule> {
        match &self.body {
            Body::Script(script) => Some(&script.module),
            Body::Layers(_) => None,
        }
    }

    /// One tensor for each input, with a row for each of `calls`. In training, `warp` holds the share of it that
    /// is done, and the source of the random warps.
    pub fn gather(
        &self,
        arrays: &Arrays,
        terms: &Terms,
        calls: &[&[Term]],
        mut warp: Option<(f64, &mut impl Rng)>,
    ) -> Result<Vec<Tensor>> {
        let gather = |(position, shape): (usize, &Vec<usize>)| {
            let mut values = Vec::with_capacity(calls.len() * shape.iter().product::<usize>());
            for call in calls {
                let input = arrays.input(terms, call[position])?;
                if input.shape() != *shape {
                    let term = terms.display(call[position]);
                    let found = input.shape();
                    return Err(failure(&self.name)(format!(
                        "it reads shape {shape:?}, and {term} has shape {found:?}"
                    )));
                }
                input.append_to(&mut values);
            }
            if let Some(Some(scaling)) = self.signature.scalings.get(position) {
                scaling.apply(&mut values);
            }
            if let (Some((done, rng)), Some(image)) = (&mut warp, Image::of(shape))
                && self.augment != Augment::default()
            {
                image.warp(&mut values, &self.augment, (1.0 - self.augment.fade * *done) as f32, rng);
            }
            let shape: Vec<i64> = [calls.len()].iter().chain(shape).map(|&n| n as i64).collect();
            Ok(Tensor::from_slice(&values).reshape(shape).to_device(self.device))
        };
        self.signature.inputs.iter().enumerate().map(gather).collect()
    }

    /// The scores, before any softmax, of what [`Network::gather`] gave. A built-in network computes in `kind`.
    pub fn forward(&mut self, inputs: &[Tensor], kind: Kind, training: bool) -> Result<Tensor> {
        match &mut self.body {
            Body::Layers(layers) => Ok(layers.forward(inputs, kind)),
            Body::Script(script) => {
                script.forward(inputs, self.signature.outputs, training).map_err(failure(&self.name))
            }
        }
    }
}
