//! Progress on stderr: a bar on a terminal, and a line for each tenth elsewhere.

use indicatif::{ProgressBar, ProgressStyle};
use prooflog_experiment::Progress;

use crate::exit::note;

/// Shows what a trainer reports.
#[derive(Default)]
pub struct Display {
    /// The stage being shown, its bar, and the last tenth printed.
    current: Option<(String, ProgressBar, Option<u64>)>,
}

impl Display {
    pub fn show(&mut self, progress: Progress) {
        let (stage, done, total, figures) = match (progress, &self.current) {
            (Progress::Note(text), Some((_, bar, _))) => return bar.suspend(|| note(text)),
            (Progress::Note(text), None) => return note(text),
            (Progress::Step { stage, done, total, figures }, _) => (stage, done.min(total), total, figures),
        };
        if let Some((_, bar, _)) = self.current.take_if(|(shown, ..)| shown != stage) {
            bar.abandon();
        }
        let (_, bar, printed) = self.current.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{prefix} [{bar:24}] {percent:>3}% {elapsed:>3}  {wide_msg}");
            let style = style.expect("the template is valid").progress_chars("=> ");
            (stage.into(), ProgressBar::new(total).with_style(style).with_prefix(stage.to_string()), None)
        });
        let figure =
            |&(name, value): &(&str, f64)| format!("{name} {value:.*}", if value.abs() < 100.0 { 3 } else { 0 });
        let message = figures.iter().map(figure).collect::<Vec<_>>().join("  ");
        let tenth = Some(10 * done / total.max(1));
        if bar.is_hidden() && std::mem::replace(printed, tenth) != tenth {
            note(format_args!("{stage} {done}/{total} {}s  {message}", bar.elapsed().as_secs()));
        }
        bar.set_length(total);
        bar.set_position(done);
        bar.set_message(message);
        if done == total {
            bar.abandon();
        }
    }
}
