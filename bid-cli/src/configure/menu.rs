//! The state of the full-screen menu, and what each key does to it.

use bid_roles::config::{Declared, Item, Kind, Question, Session, Shape};
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::widgets::ListState;

use super::field::Field;
use super::search;

/// What has the keyboard.
pub(super) enum Mode {
    Browse,
    Type(Field),
    Choose {
        row: usize,
    },
    Help {
        scroll: usize,
    },
    Search {
        query: Field,
        found: Vec<Declared>,
        row: usize,
    },
    Leave,
}

pub(super) struct Menu<'a> {
    pub session: &'a mut Session,
    /// The id of the open menu; `None` for the top one.
    pub open: Option<usize>,
    /// The id of the selected item. Rows come and go with the answers; ids stay.
    cursor: usize,
    pub mode: Mode,
    /// Why the last key did nothing.
    pub notice: Option<String>,
    /// How far the list is scrolled, and how many rows fit, as last drawn.
    pub list: ListState,
    pub page: usize,
}

impl<'a> Menu<'a> {
    pub fn new(session: &'a mut Session) -> Self {
        let list = ListState::default();
        Self {
            session,
            open: None,
            cursor: 0,
            mode: Mode::Browse,
            notice: None,
            list,
            page: 1,
        }
    }

    pub fn rows(&self) -> Vec<&Item> {
        self.session
            .items()
            .iter()
            .filter(|item| item.menu == self.open)
            .collect()
    }

    pub fn row(&self) -> usize {
        let rows = self.rows();
        rows.partition_point(|item| item.id < self.cursor)
            .min(rows.len().saturating_sub(1))
    }

    pub fn selected(&self) -> Option<&Item> {
        self.rows().get(self.row()).copied()
    }

    pub fn question(&self) -> Option<&Question> {
        self.selected().and_then(Item::question)
    }

    /// Takes a key. Once the menu is over, returns whether to save.
    pub fn press(&mut self, key: KeyEvent) -> Option<bool> {
        self.notice = None;
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        if control && key.code == KeyCode::Char('c') {
            return Some(false);
        }
        // Where keys are commands, their case does not count, and Ctrl-S is not `s`.
        let code = match key.code {
            KeyCode::Char(_) if control => KeyCode::Null,
            KeyCode::Char(character) => KeyCode::Char(character.to_ascii_lowercase()),
            code => code,
        };
        match std::mem::replace(&mut self.mode, Mode::Browse) {
            Mode::Browse => return self.browse(code),
            Mode::Leave => return self.leave(code),
            _ if code == KeyCode::Esc => {}
            Mode::Type(field) => self.type_value(field, key),
            Mode::Choose { row } => self.choose(row, code),
            Mode::Search { query, found, row } => self.search(query, found, row, key),
            Mode::Help { scroll } => {
                if let Some(scroll) = self.moved(scroll, usize::MAX, code) {
                    self.mode = Mode::Help { scroll };
                }
            }
        }
        None
    }

    /// Where a key moves to among `count` rows; `None` if it is no movement.
    fn moved(&self, row: usize, count: usize, code: KeyCode) -> Option<usize> {
        let row = match code {
            KeyCode::Up | KeyCode::Char('k') => row.saturating_sub(1),
            KeyCode::Down | KeyCode::Char('j') => row.saturating_add(1),
            KeyCode::PageUp => row.saturating_sub(self.page),
            KeyCode::PageDown => row.saturating_add(self.page),
            KeyCode::Home => 0,
            KeyCode::End => count,
            _ => return None,
        };
        Some(row.min(count.saturating_sub(1)))
    }

    fn browse(&mut self, code: KeyCode) -> Option<bool> {
        let rows = self.rows();
        if let Some(row) = self.moved(self.row(), rows.len(), code) {
            self.cursor = rows.get(row).map_or(0, |item| item.id);
            return None;
        }
        let by_letter = self
            .question()
            .is_some_and(|q| !q.kind.letters().is_empty());
        match code {
            KeyCode::Enter | KeyCode::Char(' ') => self.activate(),
            KeyCode::Right if !by_letter => self.activate(),
            KeyCode::Char(letter @ ('y' | 'm' | 'n')) if by_letter => {
                self.answer(&letter.to_string());
            }
            KeyCode::Esc | KeyCode::Left | KeyCode::Backspace if self.open.is_some() => {
                self.go_to(self.open?);
            }
            KeyCode::Esc | KeyCode::Char('q') => self.mode = Mode::Leave,
            KeyCode::Char('s') => return self.save(),
            KeyCode::Char('?' | 'h') | KeyCode::F(1) if self.question().is_some() => {
                self.mode = Mode::Help { scroll: 0 };
            }
            KeyCode::Char('/') => {
                let found = search::find(self.session, "");
                self.mode = Mode::Search {
                    query: Field::default(),
                    found,
                    row: 0,
                };
            }
            _ => {}
        }
        None
    }

    fn activate(&mut self) {
        let Some(item) = self.selected().cloned() else {
            return;
        };
        let question = match item.shape {
            Shape::Question(question) => question,
            Shape::Menu => return self.show(Some(item.id), 0),
            Shape::Comment | Shape::Text => return,
        };
        let is_now = |text: &str| text.as_bytes() == question.value;
        match &question.kind {
            Kind::Choice(members) => {
                let row = members
                    .iter()
                    .position(|member| is_now(&member.symbol))
                    .unwrap_or(0);
                self.mode = Mode::Choose { row };
            }
            Kind::Int { .. } | Kind::Hex | Kind::String => {
                self.mode = Mode::Type(Field::new(question.shown()));
            }
            Kind::Bool | Kind::Tristate | Kind::Module => {
                let letters = question.kind.letters();
                let following = letters.iter().skip_while(|letter| !is_now(letter)).nth(1);
                if let Some(letter) = following.or(letters.first()) {
                    self.answer(letter);
                }
            }
        }
    }

    /// Answers the selected question, and returns whether the answer was taken.
    fn answer(&mut self, text: &str) -> bool {
        let Some(id) = self.selected().map(|item| item.id) else {
            return false;
        };
        self.notice = self
            .session
            .answer(id, text.as_bytes())
            .err()
            .map(|error| error.to_string());
        // An answer may hide the very menu that it stands in.
        if !self.go_to(id)
            && self
                .open
                .is_some_and(|open| self.session.item(open).is_none())
        {
            self.show(None, id);
        }
        self.notice.is_none()
    }

    fn show(&mut self, menu: Option<usize>, cursor: usize) {
        if self.open != menu {
            self.list = ListState::default();
        }
        (self.open, self.cursor) = (menu, cursor);
    }

    /// Selects an item in whichever menu it is. Returns false if it is hidden.
    fn go_to(&mut self, id: usize) -> bool {
        let menu = self.session.item(id).map(|item| item.menu);
        menu.map(|menu| self.show(menu, id)).is_some()
    }

    fn type_value(&mut self, mut field: Field, key: KeyEvent) {
        // What is shown of a value that is not UTF-8 differs from its bytes, which are to stay.
        let untouched = |q: &Question| q.problem.is_none() && q.shown() == field.text();
        if key.code == KeyCode::Enter
            && (self.question().is_some_and(untouched) || self.answer(&field.text()))
        {
            return;
        }
        field.press(key);
        self.mode = Mode::Type(field);
    }

    fn choose(&mut self, row: usize, code: KeyCode) {
        let members = self
            .question()
            .map(|q| q.kind.members().to_vec())
            .unwrap_or_default();
        match (code, members.get(row)) {
            (KeyCode::Enter | KeyCode::Char(' ' | 'y'), Some(member)) => {
                self.answer(&member.symbol);
            }
            (KeyCode::Left | KeyCode::Char('q'), _) => {}
            _ => {
                let row = self.moved(row, members.len(), code).unwrap_or(row);
                self.mode = Mode::Choose { row };
            }
        }
    }

    fn search(
        &mut self,
        mut query: Field,
        mut found: Vec<Declared>,
        mut row: usize,
        key: KeyEvent,
    ) {
        match key.code {
            KeyCode::Enter => match found.get(row) {
                Some(option) if self.go_to(option.id) => return,
                Some(option) => self.notice = Some(format!("{} is hidden.", option.symbol)),
                None => {}
            },
            KeyCode::Up | KeyCode::Down | KeyCode::PageUp | KeyCode::PageDown => {
                row = self.moved(row, found.len(), key.code).unwrap_or(row);
            }
            _ => {
                query.press(key);
                (found, row) = (search::find(self.session, &query.text()), 0);
            }
        }
        self.mode = Mode::Search { query, found, row };
    }

    fn leave(&mut self, code: KeyCode) -> Option<bool> {
        match code {
            KeyCode::Char('y' | 's') | KeyCode::Enter => return self.save(),
            KeyCode::Char('n') => return Some(false),
            KeyCode::Esc => {}
            _ => self.mode = Mode::Leave,
        }
        None
    }

    /// Stays in the menu if saving would fail, since leaving would lose the answers.
    fn save(&mut self) -> Option<bool> {
        let Err(error) = self.session.check() else {
            return Some(true);
        };
        let unfit = self.session.items().iter().find_map(|item| {
            let question = item
                .question()
                .filter(|question| question.problem.is_some())?;
            Some((
                item.id,
                format!("{} needs {}.", question.symbol, question.kind.expected()),
            ))
        });
        self.notice = Some(match unfit {
            Some((id, notice)) => {
                self.go_to(id);
                notice
            }
            None => error.message,
        });
        None
    }
}
