//! Finds options by symbol or prompt, in every menu and behind every condition.

use std::collections::HashSet;

use bid_roles::config::{Declared, Session};

/// The options that hold each word of `query`, whatever the case. Hidden ones come last.
pub(super) fn find(session: &Session, query: &str) -> Vec<Declared> {
    let query = query.to_lowercase();
    let (mut found, hidden): (Vec<_>, Vec<_>) = session
        .options()
        .into_iter()
        .filter(|option| {
            let text = format!("{} {}", option.symbol, option.prompt).to_lowercase();
            query.split_whitespace().all(|word| text.contains(word))
        })
        .partition(|option| session.item(option.id).is_some());
    // A symbol that is asked now need not be listed again for each branch that is not taken.
    let asked: HashSet<_> = found.iter().map(|option| option.symbol.clone()).collect();
    found.extend(
        hidden
            .into_iter()
            .filter(|option| !asked.contains(&option.symbol)),
    );
    found
}
