//! Graphs in Graphviz's DOT language.

use std::collections::{BTreeMap, BTreeSet};

use super::packages::{Edge, EdgeKind, Input, PackageGraph, PackageStep};

const STYLE: &str = "  graph [fontname=\"sans-serif\", rankdir=LR, nodesep=0.12, ranksep=0.7];
  node [fontname=\"sans-serif\", shape=box, style=\"rounded,filled\", fillcolor=white, height=0.3];
  edge [arrowsize=0.7];
";

const LEGEND: &str = "An arrow leads to what a package needs.\\n\
    Black: libraries. Blue: headers. Dashed: only declared. Bold: declared and found.";

const BASE_LEGEND: &str = "\\nGold: needed by as many packages as its number says. \
    Most arrows to it are left out; --all-edges draws them.";

/// Up to this many edges, a picture shows them all.
const CROWD: usize = 60;

fn quoted(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", text.replace('\n', "\\n"))
}

fn edge_style(kinds: &BTreeSet<EdgeKind>) -> String {
    let colour = match kinds.last() {
        Some(EdgeKind::Libraries) => "black",
        Some(EdgeKind::Headers) => "royalblue",
        _ => "gray40",
    };
    let style = match (kinds.contains(&EdgeKind::Declared), kinds.len()) {
        (true, 1) => "dashed",
        (true, _) => "bold",
        (false, _) => "solid",
    };
    format!("color={colour}, style={style}")
}

/// The packages that so many others need that drawing each edge to them would hide all else.
fn hubs<'a>(
    graph: &PackageGraph,
    edges: impl Iterator<Item = &'a Edge>,
) -> BTreeMap<&'a str, usize> {
    let mut users = BTreeMap::new();
    for edge in edges {
        *users.entry(&*edge.to).or_default() += 1;
    }
    users.retain(|_, count| *count >= 8 && *count * 3 >= graph.packages.len());
    users
}

pub fn packages(graph: &PackageGraph, all_edges: bool) -> String {
    let is_declared = |edge: &&Edge| edge.kinds.contains(&EdgeKind::Declared);
    let crowd = || {
        graph
            .edges
            .iter()
            .filter(|_| !all_edges && graph.edges.len() > CROWD)
    };
    let (base, declared_base) = (
        hubs(graph, crowd()),
        hubs(graph, crowd().filter(is_declared)),
    );
    let mut text = format!("digraph packages {{\n{STYLE}");
    for package in &graph.packages {
        let look = base.get(&**package).map(|users| {
            format!(
                " [label={}, fillcolor=gold]",
                quoted(&format!("{package} ({users})"))
            )
        });
        text += &format!("  {}{};\n", quoted(package), look.unwrap_or_default());
    }
    for edge in &graph.edges {
        let hidden = if is_declared(&edge) {
            &declared_base
        } else {
            &base
        };
        if !hidden.contains_key(&*edge.to) {
            let (from, to) = (quoted(&edge.from), quoted(&edge.to));
            text += &format!("  {from} -> {to} [{}];\n", edge_style(&edge.kinds));
        }
    }
    let remark = if base.is_empty() { "" } else { BASE_LEGEND };
    text + &format!("  label=\"{LEGEND}{remark}\";\n}}\n")
}

/// Steps are grouped by directory. All that comes from another package is one node.
pub fn steps(package: &str, steps: &[PackageStep]) -> String {
    let mut text = format!("digraph {} {{\n{STYLE}", quoted(package));
    let label = |file: &str| match file.rsplit_once('/') {
        Some((_, name)) if !file.contains(' ') => quoted(name),
        _ => quoted(file),
    };
    let mut directories: BTreeMap<&str, Vec<&PackageStep>> = BTreeMap::new();
    for step in steps {
        directories.entry(&step.directory).or_default().push(step);
    }
    for (index, (dir, steps)) in directories.into_iter().enumerate() {
        text += &format!(
            "  subgraph cluster_{index} {{\n    label={};\n    color=gray;\n",
            quoted(dir)
        );
        for step in steps {
            let fill = if step.up_to_date { "white" } else { "khaki" };
            let name = step
                .output
                .strip_prefix(dir)
                .and_then(|name| name.strip_prefix('/'));
            let (node, name) = (quoted(&step.output), quoted(name.unwrap_or(&step.output)));
            text += &format!("    {node} [label={name}, fillcolor={fill}];\n");
        }
        text += "  }\n";
    }
    let outputs: BTreeSet<&str> = steps.iter().map(|step| &*step.output).collect();
    let own_maker = |input: &Input| outputs.get(input.step.as_deref()?).copied();
    let (mut nodes, mut edges) = (BTreeSet::new(), BTreeSet::new());
    for step in steps {
        // Headers from elsewhere would bury the picture; the graph of packages has them.
        let generated = step
            .discovered
            .iter()
            .filter(|input| own_maker(input).is_some());
        for input in step.inputs.iter().chain(generated) {
            let node = match (own_maker(input), input.package.as_deref()) {
                (Some(maker), _) => quoted(maker),
                (_, Some(other)) if other != package => {
                    let node = quoted(&format!("package {other}"));
                    nodes.insert(format!(
                        "  {node} [shape=folder, style=filled, fillcolor=gray90];\n"
                    ));
                    node
                }
                (_, None) if input.file.starts_with('/') => continue,
                _ => {
                    let node = quoted(&input.file);
                    nodes.insert(format!(
                        "  {node} [label={}, shape=note, style=solid];\n",
                        label(&input.file)
                    ));
                    node
                }
            };
            edges.insert(format!("  {node} -> {};\n", quoted(&step.output)));
        }
    }
    text.extend(nodes.into_iter().chain(edges));
    text + "  label=\"Yellow steps would run.\";\n}\n"
}
