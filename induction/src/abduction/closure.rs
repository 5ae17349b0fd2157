//! Transitive closure and its exact smallest base, from strongly connected components.

use prooflog_tensor::datalog::{Matrix, Row};

use super::components::side;
use super::error::Error;

/// Every pair joined by a path of one or more edges. The result may take `max_memory` MiB.
pub fn transitive_closure(relation: &Matrix, max_memory: usize) -> Result<Matrix, Error> {
    let components = condense(relation, max_memory)?;
    fits(components.iter().map(|part| part.members.len() * part.reach.heap_bytes()).sum(), max_memory)?;
    let rows = components.into_iter().flat_map(|part| {
        let copies = std::iter::repeat_n(part.reach, part.members.len());
        part.members.into_iter().zip(copies)
    });
    Ok(Matrix::from_rows(rows))
}

/// A smallest relation with the same transitive closure: a cycle through each strongly connected component, and the
/// transitive reduction of the graph between them. If `relation` is transitive, the base is a subset of it.
/// What the components reach may take `max_memory` MiB.
pub fn smallest_base(relation: &Matrix, max_memory: usize) -> Result<Matrix, Error> {
    let mut edges = Vec::new();
    for Component { members, reach, exits } in condense(relation, max_memory)? {
        if reach.contains(members[0]) {
            edges.extend(members.iter().copied().zip(members.iter().copied().cycle().skip(1)));
        }
        edges.extend(exits);
    }
    Ok(edges.into_iter().collect())
}

fn fits(bytes: usize, max_memory: usize) -> Result<(), Error> {
    if bytes >> 20 < max_memory { Ok(()) } else { Err(Error::Closure(max_memory)) }
}

struct Component {
    members: Vec<u32>,
    /// The nodes at the end of a path from any member.
    reach: Row,
    /// One edge to each component that can be reached through no third one.
    exits: Vec<(u32, u32)>,
}

fn condense(relation: &Matrix, max_memory: usize) -> Result<Vec<Component>, Error> {
    let mut bytes = 0;
    let mut component_of = vec![0; side(relation)];
    let mut components: Vec<Component> = Vec::new();
    for members in strongly_connected(relation, component_of.len()) {
        let own = components.len();
        members.iter().for_each(|&node| component_of[node as usize] = own);
        let mut successors = Row::default();
        members.iter().for_each(|&node| successors.union_with(relation.row(node)));
        // A component comes after all that it reaches, so the latest successors cover the earlier ones.
        let mut successors: Vec<_> = successors.iter().map(|node| (component_of[node as usize], node)).collect();
        successors.sort_unstable_by(|a, b| b.cmp(a));

        let (mut reach, mut exits) = (Row::default(), Vec::new());
        for (component, node) in successors {
            if !reach.insert(node) || component == own {
                continue;
            }
            reach.union_with(&components[component].reach);
            let source = members.iter().find(|&&member| relation.row(member).contains(node));
            exits.push((*source.expect("some member has this successor"), node));
        }
        bytes += reach.heap_bytes();
        fits(bytes, max_memory)?;
        components.push(Component { members, reach, exits });
    }
    Ok(components)
}

/// Tarjan's algorithm: the components in reverse topological order. It walks the matrix's own rows with an explicit
/// stack, as a closure is too large to copy into a graph and a long chain too deep for recursion.
fn strongly_connected(relation: &Matrix, nodes: usize) -> Vec<Vec<u32>> {
    const UNSEEN: usize = 0;
    const DONE: usize = usize::MAX;
    // For a node on `open`, the least height on that stack that it is known to reach.
    let mut low = vec![UNSEEN; nodes];
    let (mut open, mut path, mut components) = (Vec::new(), Vec::new(), Vec::new());
    for (root, _) in relation.rows() {
        let mut entering = Some(root).filter(|&root| low[root as usize] == UNSEEN);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node as usize] = open.len();
                path.push((node as usize, open.len(), relation.row(node).iter()));
            }
            let Some((node, height, successors)) = path.last_mut() else { break };
            let (node, height) = (*node, *height);
            match successors.next() {
                Some(next) if low[next as usize] == UNSEEN => entering = Some(next),
                Some(next) => low[node] = low[node].min(low[next as usize]),
                None => {
                    path.pop();
                    if low[node] == height {
                        let mut members = open.split_off(height - 1);
                        members.iter().for_each(|&member| low[member as usize] = DONE);
                        members.sort_unstable();
                        components.push(members);
                    } else if let Some(&(parent, ..)) = path.last() {
                        low[parent] = low[parent].min(low[node]);
                    }
                }
            }
        }
    }
    components
}
