//! Draws the menu: a title, a list, a pane about the selected line, and the keys that apply.
//!
//! It sets no background and one colour, so that it reads on light and dark terminals alike.

use bid_roles::config::{Declared, Item, Kind, Session, Shape};
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, List, ListState, Paragraph, Wrap};

use super::field::Field;
use super::menu::{Menu, Mode};

pub(super) fn draw(menu: &mut Menu, frame: &mut Frame) {
    let notice = menu
        .notice
        .clone()
        .map(|notice| wrapped(notice).red().bold());
    let [title, body, footer] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(if notice.is_some() { 2 } else { 1 }),
    ])
    .areas(frame.area());
    let [upper, lower] = Layout::vertical([Constraint::Fill(2), Constraint::Fill(1)]).areas(body);
    menu.page = usize::from(upper.height.saturating_sub(2)).max(1);

    let changed = if menu.session.changed() {
        " (changed)"
    } else {
        ""
    };
    frame.render_widget(Line::from(menu.session.title() + changed).bold(), title);
    frame.render_widget(
        notice.unwrap_or_else(|| Paragraph::new(keys(&menu.mode))),
        footer,
    );

    let prompt = menu
        .selected()
        .map(|item| item.prompt.trim().to_owned())
        .unwrap_or_default();
    let about = about(menu);
    match &menu.mode {
        Mode::Help { scroll } => {
            let scroll = help(frame, body, &prompt, about, *scroll);
            menu.mode = Mode::Help { scroll };
        }
        Mode::Search { query, found, row } => {
            search(frame, [upper, lower], menu.session, query, found, *row)
        }
        Mode::Choose { row } => {
            let lines = menu.question().into_iter().flat_map(|question| {
                question.kind.members().iter().map(|member| {
                    let mark = if member.symbol.as_bytes() == question.value {
                        '*'
                    } else {
                        ' '
                    };
                    Line::from(format!("({mark}) {}", member.prompt))
                })
            });
            let mut state = ListState::default().with_selected(Some(*row));
            frame.render_stateful_widget(list(lines, &prompt), upper, &mut state);
            frame.render_widget(wrapped(about).block(Block::bordered()), lower);
        }
        Mode::Type(field) => {
            let [input, rest] =
                Layout::vertical([Constraint::Length(3), Constraint::Fill(1)]).areas(body);
            draw_field(frame, input, &prompt, field);
            frame.render_widget(wrapped(about).block(Block::bordered()), rest);
        }
        Mode::Browse | Mode::Leave => {
            let rows = list(
                menu.rows().into_iter().map(row),
                &path(menu.session, menu.open),
            );
            menu.list.select(Some(menu.row()));
            frame.render_stateful_widget(rows, upper, &mut menu.list);
            let pane = match menu.mode {
                Mode::Leave => wrapped("Save the configuration? (y/n)".into()).bold(),
                _ => wrapped(about),
            };
            frame.render_widget(pane.block(Block::bordered()), lower);
        }
    }
}

fn keys(mode: &Mode) -> &'static str {
    match mode {
        Mode::Browse => {
            "Enter change  y/n set  Esc back  ? help  / search  s save and leave  q leave"
        }
        Mode::Type(_) => "Enter accept  Ctrl-U clear  Esc cancel",
        Mode::Choose { .. } => "Enter choose  Esc cancel",
        Mode::Help { .. } => "Up/Down scroll  Esc back",
        Mode::Search { .. } => "Type part of a symbol or prompt  Enter go there  Esc back",
        Mode::Leave => "y save  n discard  Esc stay",
    }
}

fn titled(title: &str) -> Block<'static> {
    Block::bordered().title(format!(" {title} "))
}

fn wrapped(text: String) -> Paragraph<'static> {
    Paragraph::new(text).wrap(Wrap { trim: false })
}

fn list(lines: impl Iterator<Item = Line<'static>>, title: &str) -> List<'static> {
    let selected = Style::new().reversed();
    List::new(lines)
        .block(titled(title))
        .highlight_symbol("> ")
        .highlight_style(selected)
        .scroll_padding(1)
}

/// The titles of the menus down to `menu`.
fn path(session: &Session, menu: Option<usize>) -> String {
    let item = |id: Option<usize>| session.item(id?);
    let menus = std::iter::successors(item(menu), |inner| item(inner.menu));
    let mut titles: Vec<_> = menus.map(|item| item.prompt.trim()).collect();
    titles.push(session.name().unwrap_or("Main menu"));
    titles.reverse();
    titles.join(" > ")
}

fn row(item: &Item) -> Line<'static> {
    let prompt = &item.prompt;
    let question = match &item.shape {
        Shape::Menu => return Line::from(format!("    {prompt}  --->")),
        Shape::Comment => return Line::from(format!("--- {prompt}")).bold(),
        Shape::Text => return Line::from(format!("    {prompt}")),
        Shape::Question(question) => question,
    };
    let value = question.shown();
    let mark = match value.as_str() {
        "y" => '*',
        "m" => 'M',
        "n" => ' ',
        _ => '?',
    };
    let text = match question.kind {
        Kind::Bool => format!("[{mark}] {prompt}"),
        Kind::Tristate | Kind::Module => format!("<{mark}> {prompt}"),
        Kind::Choice(_) => format!("    {prompt} ({value})  --->"),
        Kind::Hex if question.problem.is_none() => format!("    {prompt} (0x{value})"),
        Kind::Int { .. } | Kind::Hex | Kind::String => format!("    {prompt} ({value})"),
    };
    match (&question.problem, question.new) {
        (Some(_), _) => Line::from(text + " (NEEDS A VALUE)").red(),
        (None, true) => Line::from(text + " (NEW)"),
        (None, false) => Line::from(text),
    }
}

/// The selected question's symbol, its answers and its help; of any other line, its whole text.
fn about(menu: &Menu) -> String {
    let Some(question) = menu.question() else {
        return menu
            .selected()
            .map_or("This menu is empty.", |item| item.prompt.trim())
            .to_owned();
    };
    let symbols = match question.kind.members() {
        [] => question.symbol.clone(),
        members => members
            .iter()
            .map(|m| m.symbol.as_str())
            .collect::<Vec<_>>()
            .join(", "),
    };
    format!(
        "{symbols}: {}\n{}",
        question.kind.expected(),
        super::help(menu.session, question)
    )
}

fn narrow(number: usize) -> u16 {
    u16::try_from(number).unwrap_or(u16::MAX)
}

/// Returns `scroll`, cut down so that the text does not leave the screen.
fn help(frame: &mut Frame, area: Rect, prompt: &str, text: String, scroll: usize) -> usize {
    let block = titled(prompt);
    let inner = block.inner(area);
    let width = usize::from(inner.width).max(2);
    // Wrapping at words fills at least half of each row, on average.
    let rows = |line: &str| match Line::from(line).width() {
        length if length <= width => 1,
        length => length.div_ceil(width / 2),
    };
    let total: usize = text.lines().map(rows).sum();
    let furthest = narrow(total.saturating_sub(inner.height.into())).min(u16::MAX - area.height);
    let scroll = narrow(scroll).min(furthest);
    frame.render_widget(wrapped(text).block(block).scroll((scroll, 0)), area);
    scroll.into()
}

fn draw_field(frame: &mut Frame, area: Rect, title: &str, field: &Field) {
    let block = titled(title);
    let inner = block.inner(area);
    // A text longer than the field loses its start, so that the cursor stays in view.
    let width = |text: &str| Line::from(text).width();
    let starts = field
        .before
        .char_indices()
        .rev()
        .filter_map(|(at, _)| field.before.get(at..));
    let before = starts
        .take_while(|text| width(text) < inner.width.into())
        .last()
        .unwrap_or("");
    frame.render_widget(
        Paragraph::new(format!("{before}{}", field.after)).block(block),
        area,
    );
    frame.set_cursor_position((inner.x.saturating_add(narrow(width(before))), inner.y));
}

fn search(
    frame: &mut Frame,
    [upper, lower]: [Rect; 2],
    session: &Session,
    query: &Field,
    found: &[Declared],
    row: usize,
) {
    let [input, results] =
        Layout::vertical([Constraint::Length(3), Constraint::Fill(1)]).areas(upper);
    draw_field(frame, input, "Search", query);
    let lines = found.iter().map(|option| {
        let text = format!("{}  {}", option.symbol, option.prompt);
        match session.item(option.id) {
            Some(_) => Line::from(text),
            None => Line::from(text + " (hidden)").dim(),
        }
    });
    let mut state = ListState::default().with_selected(Some(row));
    frame.render_stateful_widget(
        list(lines, &format!("{} found", found.len())),
        results,
        &mut state,
    );
    let about = found.get(row).map(|option| {
        let place = match session.item(option.id) {
            Some(item) => format!("In {}", path(session, item.menu)),
            None => format!("Only asked when {}", session.needs(option.id).join(" and ")),
        };
        format!(
            "{place}\n{}",
            session
                .help(&option.symbol)
                .ok()
                .flatten()
                .unwrap_or_default()
        )
    });
    frame.render_widget(
        wrapped(about.unwrap_or_default()).block(Block::bordered()),
        lower,
    );
}
