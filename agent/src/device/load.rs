//! How many cores other processes leave to this one, by Linux's own accounts. Elsewhere all count as free.

use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use prooflog_libtorch::ShortSpins;

/// Linux counts in hundredths of a second, so a shorter look would be mostly noise.
const WINDOW: Duration = Duration::from_millis(200);
/// A load must last this many windows to cost a run its threads.
const PATIENCE: usize = 4;
/// The share of a core that other processes may take from our threads before those stop spinning.
const TOLERANCE: f64 = 0.25;
/// How long there must be room before they spin again.
const CALM: Duration = Duration::from_secs(2);

/// The time that has passed on the CPUs that this process may use, in ticks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Ticks {
    cpus: usize,
    all: u64,
    /// Those in which a CPU ran no other process of this machine.
    free: u64,
}

impl Ticks {
    fn now() -> Option<Self> {
        let read = |name| fs::read_to_string(format!("/proc/{name}")).ok();
        Self::parse(&read("stat")?, &read("self/stat")?, &read("self/status")?)
    }

    /// proc(5) gives the fields of these files.
    fn parse(machine: &str, process: &str, status: &str) -> Option<Self> {
        let allowed = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?.trim();
        // The second field is the program's name in brackets, which may hold anything.
        let own = process.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        let mut ticks = Ticks { free: own.flat_map(str::parse::<u64>).sum(), ..Ticks::default() };
        for line in machine.lines().filter_map(|line| line.strip_prefix("cpu")).filter(|line| !line.starts_with(' ')) {
            let fields: Vec<u64> = line.split_whitespace().flat_map(str::parse).collect();
            let (&cpu, times) = fields.get(..9)?.split_first()?;
            if is_listed(cpu, allowed) {
                ticks.cpus += 1;
                ticks.all += times.iter().sum::<u64>();
                // Idle; waiting for a disk; and stolen by a hypervisor, which sleeping threads would only make worse.
                ticks.free += times[3] + times[4] + times[7];
            }
        }
        Some(ticks)
    }

    /// The mean number of cores that were free since then. Some sandboxes keep no accounts, and so give none.
    fn free_since(self, earlier: Ticks) -> Option<f64> {
        let all = self.all.checked_sub(earlier.all).filter(|&all| all > 0)?;
        Some(self.cpus as f64 * self.free.saturating_sub(earlier.free) as f64 / all as f64)
    }
}

/// Whether a list such as `0-3,8` has this number.
fn is_listed(cpu: u64, list: &str) -> bool {
    list.split(',').any(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        first.parse().is_ok_and(|first: u64| first <= cpu) && last.parse().is_ok_and(|last: u64| cpu <= last)
    })
}

/// The cores that are free during the next window, and how many there are.
fn observe() -> Option<(f64, usize)> {
    let before = Ticks::now()?;
    thread::sleep(WINDOW);
    Some((Ticks::now()?.free_since(before)?, before.cpus))
}

/// How many cores are free now, from 1 to `most`. Finding out takes from a fifth of a second to most of one.
pub fn free_cores(most: usize) -> usize {
    let mut best = 1;
    for _ in 0..PATIENCE {
        if best < most {
            best = best.max(observe().map_or(most, |(free, _)| free.round() as usize));
        }
    }
    best.min(most)
}

/// From now on, OpenMP's idle threads sleep soon while fewer cores than `threads` are free, unless the user has chosen.
pub(super) fn give_way_when_crowded(threads: usize) {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    static WATCHER: Once = Once::new();
    THREADS.store(threads, Ordering::Relaxed);
    let is_chosen = ["OMP_WAIT_POLICY", "GOMP_SPINCOUNT"].iter().any(|name| env::var_os(name).is_some());
    if threads > 1 && !is_chosen {
        WATCHER.call_once(|| drop(thread::Builder::new().name("load".into()).spawn(|| watch(&THREADS))));
    }
}

fn watch(threads: &AtomicUsize) {
    let mut short_spins = None;
    let mut last_crowded = Instant::now();
    while let Some((free, cpus)) = observe() {
        if free + TOLERANCE < threads.load(Ordering::Relaxed).min(cpus) as f64 {
            last_crowded = Instant::now();
            short_spins = short_spins.or_else(|| ShortSpins::begin(cpus));
        } else if last_crowded.elapsed() > CALM {
            short_spins = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_core_is_free_if_it_is_ours_to_use_and_is_idle_or_runs_us() {
        let status = "Name:\tprooflog\nCpus_allowed_list:\t0-1,3\n";
        let process = |user, system| format!("7 (a) b) S 1 7 7 0 -1 0 9 0 0 0 {user} {system} 5 5 20 0");
        let start = "cpu  0 0 0 0 0 0 0 0\n".to_string()
            + &[0, 1, 2, 3].map(|cpu| format!("cpu{cpu} 0 0 0 0 0 0 0 0 0 0\n")).concat();
        // We fill CPU 0, another process fills CPU 1, CPU 2 is not ours, and CPU 3 is half idle or stolen.
        let end = "cpu  230 0 20 140 10 0 0 0 0 0\ncpu0 80 0 20 0 0 0 0 0 0 0\ncpu1 100 0 0 0 0 0 0 0 0 0\n\
                   cpu2 0 0 0 100 0 0 0 0 0 0\ncpu3 50 0 0 25 10 0 0 15 0 0\nintr 5\n";
        let before = Ticks::parse(&start, &process(0, 0), status).unwrap();
        let after = Ticks::parse(end, &process(80, 20), status).unwrap();
        assert_eq!(after.free_since(before), Some(1.5));
        assert_eq!(before.free_since(before), None);
    }
}
