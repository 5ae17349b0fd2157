//! Neural predicates, trained from labelled queries alone.
//!
//! `nn(digit_net, [Image], Digit, [0,1,2]) :: digit(Image, Digit).` makes the actions of a step take their
//! probabilities from a network. Each query's goal graph is built once. A training step then runs the networks on
//! the calls of a few graphs, sums over the graphs exactly or by rollouts, and sends the gradient back.

mod chooser;
mod data_folder;
mod grounded;
mod model;
mod network;
mod reinforce;
mod restart;
mod rows;
mod score;
mod settings;
mod step;
mod store;
mod task;
mod thinning;
mod train;
mod trained;

use crate::trainers::Trainer;

pub(crate) const TRAINER: Trainer = Trainer {
    name: "neural",
    recipes: &[
        ("mnist-addition", include_str!("../../../runs/mnist-addition.toml")),
        ("mnist-addition-pg", include_str!("../../../runs/mnist-addition-pg.toml")),
        ("mnist-addition-lenet", include_str!("../../../runs/mnist-addition-lenet.toml")),
    ],
    train: train::train,
    open: trained::open,
};
