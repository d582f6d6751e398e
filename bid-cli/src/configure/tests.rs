//! Drives the menu with keys, and reads the screen.

use ratatui::backend::TestBackend;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::sample::{self, DEFINITION, value};
use super::*;

struct Visit {
    session: Session,
    screen: String,
    save: Option<bool>,
}

impl Visit {
    #[track_caller]
    fn shows(&self, text: &str) -> &Self {
        assert!(
            self.screen.contains(text),
            "no \"{text}\" on\n{}",
            self.screen
        );
        self
    }
}

/// Keys are separated by spaces. A word that names no key is typed letter by letter.
fn keys(text: &str) -> Vec<KeyEvent> {
    let key = |word: &str| {
        let code = match word {
            "Up" => KeyCode::Up,
            "Down" => KeyCode::Down,
            "Left" => KeyCode::Left,
            "Home" => KeyCode::Home,
            "End" => KeyCode::End,
            "Enter" => KeyCode::Enter,
            "Esc" => KeyCode::Esc,
            "Backspace" => KeyCode::Backspace,
            "Delete" => KeyCode::Delete,
            "Space" => KeyCode::Char(' '),
            _ => {
                let (letters, modifiers) = match word.strip_prefix("Ctrl-") {
                    Some(letter) => (letter, KeyModifiers::CONTROL),
                    None => (word, KeyModifiers::NONE),
                };
                return letters
                    .chars()
                    .map(|c| KeyEvent::new(KeyCode::Char(c), modifiers))
                    .collect();
            }
        };
        vec![KeyEvent::from(code)]
    };
    text.split_whitespace().flat_map(key).collect()
}

fn visit_sized(definition: &str, typed: &str, width: u16, height: u16) -> Visit {
    let (_directory, mut session) = sample::open(definition);
    let mut terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
    let mut menu = Menu::new(&mut session);
    let mut save = None;
    terminal
        .draw(|frame| screen::draw(&mut menu, frame))
        .unwrap();
    for key in keys(typed) {
        assert_eq!(save, None, "the menu ended early");
        save = menu.press(key);
        terminal
            .draw(|frame| screen::draw(&mut menu, frame))
            .unwrap();
    }
    let rows = terminal
        .backend()
        .buffer()
        .content
        .chunks(width.max(1).into());
    let screen = rows
        .flat_map(|row| row.iter().map(|cell| cell.symbol()).chain(["\n"]))
        .collect();
    Visit {
        session,
        screen,
        save,
    }
}

fn visit(definition: &str, typed: &str) -> Visit {
    visit_sized(definition, typed, 80, 24)
}

#[test]
fn the_top_menu_shows_titles_values_and_submenus() {
    let visit = visit(DEFINITION, "");
    visit
        .shows("Sample Tool")
        .shows(" Board ")
        .shows(">     Architecture (x86)  ---> (NEW)");
    visit
        .shows("Debugging  --->")
        .shows("--- Memory")
        .shows("Load address (0x1000)");
    assert!(!visit.screen.contains("Trace calls"));
}

#[test]
fn switching_an_option_reveals_and_hides_what_depends_on_it() {
    let on = visit(DEFINITION, "Down Enter Space");
    on.shows("Board > Debugging")
        .shows("[*] Trace calls")
        .shows("Trace depth (3)")
        .shows("(changed)");
    let off = visit(DEFINITION, "Down Enter y n");
    assert!(!off.shows("[ ] Trace calls").screen.contains("Trace depth"));
}

#[test]
fn going_back_selects_the_menu_that_was_left() {
    visit(DEFINITION, "Down Enter Esc").shows(">     Debugging  --->");
}

#[test]
fn a_choice_is_picked_from_a_list() {
    visit(DEFINITION, "Enter Down")
        .shows("(*) x86")
        .shows("> ( ) arm");
    let picked = visit(DEFINITION, "Enter Down Enter");
    assert_eq!(
        [value(&picked.session, "X86"), value(&picked.session, "ARM")],
        ["n", "y"]
    );
}

#[test]
fn a_tristate_goes_through_its_three_values() {
    let definition = "define_bool CONFIG_MODULES y\ntristate 'Driver' DRIVER\n";
    visit(definition, "Space").shows("<*> Driver");
    visit(definition, "Space Space").shows("<M> Driver");
    visit(definition, "Space Space Space").shows("< > Driver");
}

#[test]
fn text_is_edited_at_the_cursor_and_escape_drops_it() {
    let edited = visit(DEFINITION, "End Enter Left Backspace é Home Delete Q Enter");
    assert_eq!(value(&edited.session, "LABEL"), "Qlaén");
    assert_eq!(
        value(&visit(DEFINITION, "End Enter more Esc").session, "LABEL"),
        "plain"
    );
}

#[test]
fn the_end_of_a_long_value_stays_in_view() {
    visit(
        &format!("string 'Path' P {}\n", "x".repeat(200)),
        "Enter tail",
    )
    .shows("xtail");
}

#[test]
fn a_wrong_value_is_refused_and_can_be_mended() {
    visit(DEFINITION, "End Up Enter z Enter")
        .shows("BASE takes a hexadecimal number, not \"1000z\"");
    let mended = visit(DEFINITION, "End Up Enter z Enter Ctrl-u 0xff Enter");
    assert_eq!(value(&mended.session, "BASE"), "ff");
}

#[test]
fn help_shows_below_the_list_and_scrolls_on_its_own_page() {
    visit(DEFINITION, "Down Enter")
        .shows("TRACE: y or n")
        .shows("Logs every call.");
    let end = visit(DEFINITION, "Down Enter ? End Up");
    assert!(!end.shows("Detail 39.").screen.contains("Detail 40."));
    visit(DEFINITION, "End ?").shows("There is no help for LABEL.");
}

#[test]
fn search_goes_to_an_option_in_another_menu() {
    visit(DEFINITION, "/ trace")
        .shows("2 found")
        .shows("In Board > Debugging");
    assert_eq!(
        value(&visit(DEFINITION, "/ CALLS Enter y").session, "TRACE"),
        "y"
    );
    visit(DEFINITION, "/ nothing Down Enter").shows("0 found");
}

#[test]
fn search_says_what_hides_an_option() {
    visit(DEFINITION, "/ depth Enter")
        .shows("(hidden)")
        .shows("Only asked when TRACE = \"y\"");
}

#[test]
fn leaving_asks_whether_to_save() {
    visit(DEFINITION, "q").shows("Save the configuration?");
    for (typed, save) in [
        ("q y", Some(true)),
        ("Esc n", Some(false)),
        ("q Esc", None),
        ("s", Some(true)),
        ("Ctrl-s", None),
        ("End Enter Ctrl-c", Some(false)),
    ] {
        assert_eq!(visit(DEFINITION, typed).save, save, "{typed}");
    }
}

#[test]
fn saving_leads_to_an_option_that_lacks_a_value() {
    let definition = "bool 'First' A\nint 'Size' SIZE\n";
    assert_eq!(
        visit(definition, "s")
            .shows("SIZE needs a decimal number.")
            .save,
        None
    );
    assert_eq!(visit(definition, "s Enter 8 Enter s").save, Some(true));
}

#[test]
fn a_long_menu_scrolls() {
    let definition: String = (0..99)
        .map(|n| format!("bool 'Option {n}' O{n}\n"))
        .collect();
    visit(&definition, "End").shows("> [ ] Option 98");
}

#[test]
fn an_empty_definition_and_a_tiny_screen_still_take_keys() {
    assert_eq!(
        visit("", "Down Enter y ? End s")
            .shows("This menu is empty.")
            .save,
        Some(true)
    );
    for (width, height) in [(0, 0), (1, 1), (3, 5), (10, 2), (200, 4)] {
        let typed = "Enter Down Enter ? End Esc / x Esc End Enter ab Enter q y";
        assert_eq!(
            visit_sized(DEFINITION, typed, width, height).save,
            Some(true)
        );
    }
}

#[test]
fn without_a_terminal_the_menu_names_oldconfig() {
    for (at_terminal, term) in [(false, Some("xterm")), (true, Some("dumb"))] {
        let message = check_screen(at_terminal, term).unwrap_err().message;
        assert!(
            message.contains("needs a terminal") && message.contains("oldconfig"),
            "{message}"
        );
    }
    assert_eq!(check_screen(true, Some("xterm")), Ok(()));
}
