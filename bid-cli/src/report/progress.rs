//! The progress bar, with the time left and the running steps below it.

use std::time::{Duration, Instant};

use bid_roles::tools::Names;
use bid_roles::{Event, Step};
use console::{Term, measure_text_width};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

/// The most running steps that get a line each.
const LINES: usize = 6;
/// An estimate from less than this is noise.
const WARM_UP: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Progress {
    /// It appears with the first step, so that a build with nothing to do pays nothing for it.
    bar: Option<ProgressBar>,
    running: Vec<(Step, String)>,
    done: usize,
    known: usize,
    /// When the first step started, and how many have ended since.
    start: Option<Instant>,
    ended: u32,
}

impl Progress {
    pub fn event(&mut self, event: &Event, names: &Names) {
        match event {
            Event::Started(step) => {
                self.running.push((step.clone(), names.step(&step.output)));
                self.start.get_or_insert_with(Instant::now);
                self.bar.get_or_insert_with(new_bar);
            }
            Event::Finished(report) => {
                let at = self
                    .running
                    .iter()
                    .position(|(step, _)| *step == report.step);
                at.map(|at| self.running.remove(at));
                self.ended += 1;
            }
            Event::Progress { done, known, .. } => (self.done, self.known) = (*done, *known),
            _ => return,
        }
        if let Some(bar) = &self.bar {
            let (rows, columns) = Term::stderr().size();
            bar.update(|state| {
                state.set_len(self.known as u64);
                state.set_pos(self.done as u64);
            });
            bar.set_prefix(
                self.time_left()
                    .filter(|_| columns >= 32)
                    .unwrap_or_default(),
            );
            bar.set_message(self.lines(usize::from(rows) / 3, columns.into()));
        }
    }

    /// Runs `print` with the bar out of its way.
    pub fn above(&self, print: impl FnOnce()) {
        match &self.bar {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    /// Steps that turn out to be up to date take no time, so only those that ran set the pace.
    fn time_left(&self) -> Option<String> {
        let elapsed = self.start?.elapsed();
        let each = elapsed
            .checked_div(self.ended)
            .filter(|_| elapsed >= WARM_UP)?;
        let left = each.as_secs_f64() * self.known.saturating_sub(self.done) as f64;
        Some(format!(", {} left", clock(left.ceil() as u64)))
    }

    fn lines(&self, rows: usize, columns: usize) -> String {
        let shown = rows.clamp(1, LINES);
        let names = self
            .running
            .iter()
            .take(shown)
            .map(|(_, name)| name.clone());
        let hidden = self.running.len().saturating_sub(shown);
        let lines = names.chain((hidden > 0).then(|| format!("and {hidden} more")));
        let lines = lines.map(|line| format!("  {}", tail(&line, columns.saturating_sub(3))));
        lines.collect::<Vec<_>>().join("\n")
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn new_bar() -> ProgressBar {
    let elapsed = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        out.write_str(&clock(state.elapsed().as_secs())).ok();
    };
    let style = ProgressStyle::with_template("[{wide_bar}] {pos}/{len} {clock}{prefix}\n{msg}")
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .with_key("clock", elapsed)
        .progress_chars("=> ");
    let bar =
        ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::stderr()).with_style(style);
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}

fn clock(seconds: u64) -> String {
    format!("{}:{:02}", seconds / 60, seconds % 60)
}

/// The end of a name says most about it.
fn tail(name: &str, width: usize) -> String {
    let name = name.replace(char::is_control, "?");
    if measure_text_width(&name) <= width {
        return name;
    }
    let mut ends = name.char_indices().map(|(at, _)| &name[at..]);
    let end = ends.find(|end| measure_text_width(end) + 3 <= width);
    end.map(|end| format!("...{end}")).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::tail;

    #[test]
    fn a_long_name_loses_its_start_and_fits_the_width() {
        assert_eq!(tail("pkg/a/main.o", 12), "pkg/a/main.o");
        assert_eq!(tail("pkg/a/main.o", 9), "...main.o");
        assert_eq!(tail("pkg/日本語.o", 8), "...語.o");
        assert_eq!(tail("pkg/a/main.o", 2), "");
    }
}
