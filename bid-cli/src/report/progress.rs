//! The progress bar, with the time left and the running steps below it.
//!
//! The cursor rests at the bar's start, and all below it is erased before each drawing. So the echo
//! of a key such as Ctrl-C, or a window made narrower, leaves no old bar behind.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bid_roles::tools::Names;
use bid_roles::{Event, Step};
use console::{Term, measure_text_width};

use super::print_error;

/// The most running steps that get a line each.
const LINES: usize = 6;
const MAX_BAR: usize = 40;
const TICK: Duration = Duration::from_millis(100);
/// An estimate from less than this is noise.
const WARM_UP: Duration = Duration::from_secs(1);
const ERASE: &str = "\r\x1b[J";

#[derive(Default)]
pub struct Progress {
    state: Arc<Mutex<State>>,
    /// The thread that draws lives as long as this. It starts with the first step, so that a build
    /// with nothing to do pays nothing for it.
    ticker: Option<Sender<()>>,
}

#[derive(Default)]
struct State {
    running: Vec<(Step, String)>,
    done: usize,
    known: usize,
    /// When the first step started. None while there is no bar to show.
    start: Option<Instant>,
    ended: u32,
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Progress {
    pub fn event(&mut self, event: &Event, names: &Names) {
        let mut state = lock(&self.state);
        match event {
            Event::Started(step) => {
                state.running.push((step.clone(), names.step(&step.output)));
                state.start.get_or_insert_with(Instant::now);
                self.ticker.get_or_insert_with(|| tick(self.state.clone()));
            }
            Event::Finished(report) => {
                let at = state
                    .running
                    .iter()
                    .position(|(step, _)| *step == report.step);
                at.map(|at| state.running.remove(at));
                state.ended += 1;
            }
            Event::Progress { done, known, .. } => (state.done, state.known) = (*done, *known),
            _ => {}
        }
    }

    /// Runs `print` with the bar out of its way.
    pub fn above(&self, print: impl FnOnce()) {
        let state = lock(&self.state);
        state.erase();
        print();
        state.draw();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        let mut state = lock(&self.state);
        state.erase();
        state.start = None;
    }
}

fn tick(state: Arc<Mutex<State>>) -> Sender<()> {
    let (alive, ended) = channel();
    let ticker = move || {
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            lock(&state).draw();
        }
    };
    std::thread::Builder::new().spawn(ticker).ok();
    alive
}

impl State {
    fn erase(&self) {
        if self.start.is_some() {
            print_error(ERASE.as_bytes());
        }
    }

    fn draw(&self) {
        let Some(start) = self.start else { return };
        let (rows, columns) = Term::stderr().size();
        // A line that reaches the last column may wrap.
        let width = usize::from(columns).saturating_sub(1);
        let mut text = format!("{ERASE}{}", self.headline(start.elapsed(), width));
        let shown = (usize::from(rows) / 3).min(LINES);
        let names = self
            .running
            .iter()
            .take(shown)
            .map(|(_, name)| name.clone());
        let hidden = self.running.len().saturating_sub(shown);
        let more = (hidden > 0 && shown > 0).then(|| format!("and {hidden} more"));
        let lines: Vec<String> = names.chain(more).collect();
        for line in &lines {
            text += &format!("\n  {}", tail(line, width.saturating_sub(2)));
        }
        print_error(format!("{text}{}\r", "\x1b[A".repeat(lines.len())).as_bytes());
    }

    /// On a narrow screen, the time used goes first, and then the bar.
    fn headline(&self, elapsed: Duration, width: usize) -> String {
        let (count, used) = (format!("{}/{}", self.done, self.known), clock(elapsed));
        let figures = match self.time_left(elapsed).map(clock) {
            Some(left) if width >= 40 => format!("{count} {used}, {left} left"),
            Some(left) => format!("{count} {left} left"),
            None => format!("{count} {used}"),
        };
        let room = width.saturating_sub(figures.len() + 3).min(MAX_BAR);
        if room < 4 {
            return figures.chars().take(width).collect();
        }
        let filled = "=".repeat((room * self.done / self.known.max(1)).min(room));
        format!("[{filled:room$}] {figures}")
    }

    /// Steps that turn out to be up to date take no time, so only those that ran set the pace.
    fn time_left(&self, elapsed: Duration) -> Option<Duration> {
        let each = elapsed
            .checked_div(self.ended)
            .filter(|_| elapsed >= WARM_UP)?;
        let left = each.checked_mul(self.known.saturating_sub(self.done).try_into().ok()?)?;
        Some(left.max(Duration::from_secs(1)))
    }
}

fn clock(time: Duration) -> String {
    format!("{}:{:02}", time.as_secs() / 60, time.as_secs() % 60)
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
