//! A user's own network, as a TorchScript module.

use tch::{CModule, Device, Kind, TchError, Tensor};

use super::{Register, Signature};

#[derive(Debug)]
pub(super) struct Script {
    pub module: CModule,
    /// Whether the module ends in a softmax, as networks written for DeepProbLog do.
    gives_probabilities: bool,
}

/// libtorch's message without its C++ frames. After a TorchScript traceback, the cause is the last line.
fn cause(error: TchError) -> String {
    let TchError::Torch(text) = error else { return error.to_string() };
    let message = text.split("Exception raised from").next().unwrap_or_default();
    message.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default().trim().into()
}

impl Script {
    /// Loads a module, and tries it on inputs of the signature's shapes.
    pub fn load(
        mut bytes: &[u8],
        signature: &Signature,
        device: Device,
        register: &mut Register,
    ) -> Result<Self, String> {
        let module = CModule::load_data_on_device(&mut bytes, device)
            .map_err(|error| format!("its file is not TorchScript; write it with torch.jit.save ({})", cause(error)))?;
        for (name, weight) in module.named_parameters().map_err(cause)? {
            if weight.requires_grad() {
                let _ = register(&name, weight, false);
            }
        }
        let mut script = Script { module, gives_probabilities: false };
        let probe = |shape: &Vec<usize>| {
            let shape: Vec<i64> = [2].iter().chain(shape).map(|&n| n as i64).collect();
            Tensor::linspace(0.0, 1.0, shape.iter().product(), (Kind::Float, device)).reshape(shape)
        };
        let inputs: Vec<_> = signature.inputs.iter().map(probe).collect();
        let outputs = tch::no_grad(|| script.forward(&inputs, signature.outputs, false))?;
        let excess = outputs.sum_dim_intlist(1, false, None) - 1.0;
        script.gives_probabilities =
            outputs.min().double_value(&[]) >= 0.0 && excess.abs().max().double_value(&[]) < 1e-4;
        Ok(script)
    }

    /// The scores of a batch.
    pub fn forward(&mut self, inputs: &[Tensor], outputs: usize, training: bool) -> Result<Tensor, String> {
        if training { self.module.f_set_train() } else { self.module.f_set_eval() }.map_err(cause)?;
        let shapes = || inputs.iter().map(Tensor::size).collect::<Vec<_>>();
        let scores = self.module.forward_ts(inputs);
        let scores =
            scores.map_err(|error| format!("it fails on inputs of shapes {:?}: {}", shapes(), cause(error)))?;
        let expected = [inputs[0].size()[0], outputs as i64];
        if scores.size() != expected {
            return Err(format!("for inputs of shapes {:?} it gives {:?}, not {expected:?}", shapes(), scores.size()));
        }
        let scores = scores.to_kind(Kind::Float);
        Ok(if self.gives_probabilities { (scores + f64::from(f32::MIN_POSITIVE)).log() } else { scores })
    }
}
