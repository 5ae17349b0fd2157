//! Every tensor of a policy is on the device that was asked for. This is tested with no GPU.
//!
//! libtorch's lazy backend stands in for CUDA: it computes on the CPU, but its tensors are of another device, and it
//! refuses to mix them with the CPU's. So a tensor that was left on the CPU fails here as it would on a GPU.
//!
//! It cannot see what CUDA's own kernels do: their speed, memory, rounding and missing types. Nor can it see a stray
//! tensor in an operation that the lazy backend hands to the CPU's kernel.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use prooflog_agent::{EvalRequest, Existing, Metrics, Recipe, Run, Training};
use prooflog_datasets::Split;
use tch::{Device, Kind, Tensor};

const STAND_IN: Device = Device::Cuda(0);

/// `c10::Device`.
#[repr(C)]
struct TorchDevice {
    kind: i8,
    index: i8,
}

/// Replaces the shim's `device_of_int`, through which every device passes from Rust to libtorch. tch numbers the CPU -1.
#[unsafe(export_name = "_Z13device_of_inti")]
extern "C" fn device_of_int(number: c_int) -> TorchDevice {
    const CPU: i8 = 0;
    const LAZY: i8 = 17;
    if number == -1 { TorchDevice { kind: CPU, index: -1 } } else { TorchDevice { kind: LAZY, index: 0 } }
}

unsafe extern "C" {
    #[link_name = "_ZN5torch4lazy22InitTorchScriptBackendEv"]
    safe fn start_lazy_backend();
}

/// The lazy backend, for one test at a time.
fn lazy_backend() -> MutexGuard<'static, ()> {
    static STARTED: Once = Once::new();
    static IN_USE: Mutex<()> = Mutex::new(());
    STARTED.call_once(|| start_lazy_backend());
    tch::set_num_threads(1);
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn train(recipe: &Recipe, data: &Path, out: &Path, device: Device) -> Run {
    let training = Training {
        data: Some(data.into()),
        out: out.into(),
        seed: 0,
        device,
        threads: 1,
        existing: Existing::Refuse,
        stop: &false.into(),
    };
    prooflog_agent::train(recipe, &training, &mut |_| ()).unwrap()
}

/// Trains on the stand-in and on the CPU, compares their learning curves, and measures the first run on the stand-in.
fn agrees_with_the_cpu(recipe: &str, data: impl AsRef<Path>, settings: &[&str]) {
    let _backend = lazy_backend();
    let folder = tempfile::tempdir().unwrap();
    let mut recipe = Recipe::load(recipe).unwrap();
    settings.iter().for_each(|setting| recipe.set(setting).unwrap());
    let run = train(&recipe, data.as_ref(), &folder.path().join("lazy"), STAND_IN);
    let on_cpu = train(&recipe, data.as_ref(), &folder.path().join("cpu"), Device::Cpu);

    assert_eq!(run.read_json::<serde_json::Value>("run.json").unwrap()["device"], "cuda:0");
    assert!(!prooflog_libtorch::allows_tf32());
    let [history, expected] = [&run, &on_cpu].map(|run| Metrics::load(run).unwrap().history);
    assert!(!history.is_empty() && history.len() == expected.len());
    for (row, expected) in history.iter().zip(&expected) {
        for (name, value) in row.iter().filter(|(name, _)| !name.contains("second")) {
            assert!(
                (value - expected[name]).abs() <= 1e-3 * (1.0 + value.abs()),
                "{name}: {value}, not {}",
                expected[name]
            );
        }
    }
    let request = EvalRequest { split: Split::Train, negatives: None, scorer: "policy".into(), seed: 0 };
    prooflog_agent::open(&run, STAND_IN).unwrap().evaluate(&request, &mut |_| ()).unwrap();
}

/// A few pictures of noise, in the files of MNIST.
fn digits() -> tempfile::TempDir {
    const ROWS: u32 = 24;
    const SIDE: u32 = 28;
    let folder = tempfile::tempdir().unwrap();
    let write = |name: String, header: &[u32], values: Vec<u8>| {
        let header = header.iter().flat_map(|number| number.to_be_bytes());
        fs::write(folder.path().join(name), header.chain(values).collect::<Vec<_>>()).unwrap();
    };
    for split in ["train", "t10k"] {
        let pixels = (0..ROWS * SIDE * SIDE).map(|at| (at * at % 251) as u8).collect();
        write(format!("{split}-images-idx3-ubyte"), &[0x803, ROWS, SIDE, SIDE], pixels);
        write(format!("{split}-labels-idx1-ubyte"), &[0x801, ROWS], (0..ROWS).map(|at| (at % 10) as u8).collect());
    }
    folder
}

#[test]
fn the_stand_in_refuses_a_tensor_of_the_cpu() {
    let _backend = lazy_backend();
    let ones = |device| Tensor::ones([2, 2], (Kind::Float, device));
    assert_eq!(ones(STAND_IN).mm(&ones(STAND_IN)).sum(None).double_value(&[]), 8.0);
    assert!(ones(STAND_IN).f_mm(&ones(Device::Cpu)).is_err());
    assert!(ones(STAND_IN).f_add(&ones(Device::Cpu)).is_err());
}

#[test]
fn dp() {
    agrees_with_the_cpu("dp", "../examples/routes", &["iterations=2", "policy.dimension=8"]);
}

#[test]
fn reinforce() {
    agrees_with_the_cpu("reinforce", "../examples/routes", &["iterations=2", "policy.dimension=8"]);
}

#[test]
fn ppo() {
    let settings = ["iterations=1", "episodes=16", "ppo.epochs=1", "minibatches=2", "policy.dimension=8"];
    agrees_with_the_cpu("ppo", "../examples/routes", &settings);
}

#[test]
fn clause_weights() {
    agrees_with_the_cpu("slp", "../examples/grammar", &["iterations=3"]);
}

#[test]
fn search() {
    let settings = ["iterations=1", "passes=2", "max_expanded=20", "greedy=0", "steps.hidden=4", "bits=8"];
    agrees_with_the_cpu("search", "../examples/routes", &settings);
}

const SMALL: [&str; 4] = ["digits=1", "training.epochs=1", "attempts=0", "precision=f32"];

#[test]
fn neural_predicates_by_dp() {
    agrees_with_the_cpu("mnist-addition", digits().path(), &SMALL);
}

#[test]
fn neural_predicates_by_reinforce() {
    agrees_with_the_cpu("mnist-addition-pg", digits().path(), &SMALL);
}

#[test]
fn neural_predicates_by_ppo() {
    let by_ppo = ["method=ppo", "lookahead=false", "muon_rate=0", "ppo={ episodes = 16, epochs = 1, minibatches = 2 }"];
    agrees_with_the_cpu("mnist-addition-lenet", digits().path(), &[&SMALL[..], &by_ppo].concat());
}
