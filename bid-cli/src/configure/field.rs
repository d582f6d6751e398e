//! One line of text being typed.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// The text on either side of the cursor.
#[derive(Default)]
pub(super) struct Field {
    pub before: String,
    pub after: String,
}

impl Field {
    pub fn new(text: String) -> Self {
        Self {
            before: text,
            after: String::new(),
        }
    }

    pub fn text(&self) -> String {
        format!("{}{}", self.before, self.after)
    }

    pub fn press(&mut self, key: KeyEvent) {
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        match (key.code, control) {
            (KeyCode::Char('u'), true) => *self = Self::default(),
            // Some terminals send Ctrl-H for the backspace key.
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => drop(self.before.pop()),
            (KeyCode::Delete, _) => drop(self.take_next()),
            (KeyCode::Left, _) => {
                if let Some(character) = self.before.pop() {
                    self.after.insert(0, character);
                }
            }
            (KeyCode::Right, _) => {
                let next = self.take_next();
                self.before.extend(next);
            }
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => {
                *self = Self {
                    before: String::new(),
                    after: self.text(),
                };
            }
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => *self = Self::new(self.text()),
            (KeyCode::Char(character), false) => self.before.push(character),
            _ => {}
        }
    }

    fn take_next(&mut self) -> Option<char> {
        (!self.after.is_empty()).then(|| self.after.remove(0))
    }
}
